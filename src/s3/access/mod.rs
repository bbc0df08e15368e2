//! Who is asking, and whether they may. An account reaches only its own buckets.

use std::sync::Arc;

use super::body::RequestBody;
use super::request::Request;
use super::{Code, Error, Result};
use crate::auth::{self, Claim, Payload};
use crate::model::acl::{Acl, Ownership};
use crate::model::policy::Action;
use crate::model::{AccountId, Bucket, Credential, ObjectKey, Peer, Timestamp, Version};

pub async fn authenticate(request: &Request<'_>, body: &mut RequestBody) -> Result<Option<Arc<Credential>>> {
    let Some(claim) = Claim::parse(&request.parts, Timestamp::now())? else {
        body.expect(Payload::without_signature(&request.parts.headers)?);
        return Ok(None);
    };
    let credential = request.store.credential(claim.access_key()).await?;
    let credential = credential.ok_or_else(|| auth::Error::unknown_key(claim.access_key()))?;
    let whole = if claim.needs_body() { body.prefetch().await? } else { None };
    body.expect(claim.verify(&credential, request.address.virtual_bucket(), whole.as_deref())?);
    Ok(Some(credential))
}

impl Request<'_> {
    pub fn authorize_account(&self, _: Action) -> Result<&Credential> {
        self.credential.as_deref().ok_or_else(denied)
    }

    pub fn authorize(&self, action: Action, bucket: &Bucket, _: Option<&ObjectKey>, _: Option<&Version>) -> Result<()> {
        if self.authorize_account(action)?.account.id == bucket.owner { Ok(()) } else { Err(denied()) }
    }

    pub fn missing_object(&self, bucket: &Bucket, key: &ObjectKey, action: Action) -> Result<()> {
        self.authorize(action, bucket, Some(key), None)
    }

    pub async fn new_object_access(&self, _: &Bucket) -> Result<(Option<AccountId>, Acl)> {
        Ok((None, Acl::default()))
    }

    pub async fn new_bucket_access(&self) -> Result<(Acl, Option<Ownership>)> {
        Ok((Acl::default(), None))
    }

    pub fn is_secure(&self) -> bool {
        self.parts.extensions.get::<Peer>().is_some_and(|peer| peer.tls)
    }
}

fn denied() -> Error {
    Error::new(Code::AccessDenied, "access denied")
}
