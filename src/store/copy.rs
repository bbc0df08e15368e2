//! Copies an object: by a snap link where the stored bytes can stay as they are, otherwise by reading them.

use std::ops::Range;
use std::sync::Arc;

use super::{Error, Located, NewObject, Payload, Result, Store};
use crate::meta::Source;
use crate::model::rules::Amendment;
use crate::model::{
    Bucket, ChecksumAlgorithm, CustomerKey, Data, EncryptionRequest, Layout, ObjectKey, Refusal, Version, Vnode,
};

#[derive(Clone, Copy)]
pub struct CopySource<'a> {
    pub bucket: &'a Arc<Bucket>,
    pub object: &'a Located,
    pub customer_key: Option<&'a CustomerKey>,
}

impl Store {
    /// The copy takes nothing from its source but the bytes, and its checksum unless `algorithm` names another.
    pub async fn copy(
        &self,
        source: CopySource<'_>,
        bucket: &Arc<Bucket>,
        key: &ObjectKey,
        new: NewObject,
        algorithm: Option<ChecksumAlgorithm>,
    ) -> Result<Version> {
        let original = &source.object.version;
        self.check_customer_key(original.encryption.as_ref(), source.customer_key).await?;
        let draft = self.draft(bucket, key, &new)?;
        let kept_algorithm = original.checksum.map(|checksum| checksum.algorithm);
        let same_bytes = draft.class == original.class
            && self.protection(bucket, new.encryption.as_ref())?.as_ref()
                == original.encryption.as_ref().map(|it| &it.protection)
            && new.encryption.as_ref().and_then(EncryptionRequest::customer_key) == source.customer_key
            && (algorithm.is_none() || algorithm == kept_algorithm);
        if let Some(data) = original.data.filter(|data| same_bytes && data.layout != Layout::Inline)
            && let Some(linked) = self.link(source, data, bucket, draft, new.clone()).await?
        {
            return Ok(linked);
        }
        let payload =
            Payload { algorithm: algorithm.or(kept_algorithm), ..self.source_payload(source, 0..original.size).await? };
        self.put(bucket, key, new, payload).await
    }

    /// Returns `None` if the source has gone since it was found. Its bytes may still be there to copy.
    async fn link(
        &self,
        source: CopySource<'_>,
        data: Data,
        bucket: &Arc<Bucket>,
        draft: Version,
        new: NewObject,
    ) -> Result<Option<Version>> {
        let original = &source.object.version;
        let deadline =
            self.meta().link_deadline(Vnode::of(bucket.id, &draft.key), self.options().link_deadline).await?;
        // This is the read of the source that the deadline counts from: it succeeds only while the row is live.
        match self.amend(source.bucket, original, Amendment::Link(data)).await {
            Err(Error::Refused(Refusal::Changed | Refusal::NoSuchBucket)) => return Ok(None),
            other => other?,
        }
        let Version { size, etag, checksum, sharks, encryption, .. } = original.clone();
        let version =
            Version { size, etag, checksum, sharks, encryption, data: Some(Data { linked: true, ..data }), ..draft };
        self.commit_version(bucket, version, new, Source::Link(deadline)).await.map(Some)
    }

    /// A range of an object, as the body of a put or a part.
    pub async fn source_payload(&self, source: CopySource<'_>, range: Range<u64>) -> Result<Payload<'static>> {
        let length = range.end - range.start;
        Ok(Payload::new(self.read(source.object, range, source.customer_key).await?.into_stream(), Some(length)))
    }
}
