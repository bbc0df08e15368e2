//! ListMultipartUploads.

use super::Page;
use super::owners::Owners;
use crate::auth::object_owner;
use crate::model::{Bucket, MultipartUpload};
use crate::s3::Result;
use crate::s3::reply::Reply;
use crate::s3::request::Request;
use crate::s3::xml::Xml;

pub async fn list(request: &Request<'_>, bucket: &Bucket) -> Result<Reply> {
    let query = &request.query;
    let page = Page::parse(query, "max-uploads")?;
    let key_marker = query.get("key-marker").unwrap_or_default();
    let upload_marker = query.parsed("upload-id-marker", "an upload id")?;
    let listing = request.store.list_multiparts(bucket, page.after(key_marker), upload_marker).await?;
    let owners = owners(request, bucket, &listing.entries).await?;

    let mut xml = Xml::new("ListMultipartUploadsResult");
    page.describe(xml.text("Bucket", &bucket.name), "MaxUploads", &listing);
    page.key(&mut xml, "KeyMarker", key_marker);
    xml.text("UploadIdMarker", query.get("upload-id-marker").unwrap_or_default());
    if let Some((key, entry)) = listing.last() {
        page.key(&mut xml, "NextKeyMarker", key);
        xml.optional("NextUploadIdMarker", entry.map(|upload| upload.id));
    }
    for upload in &listing.entries {
        xml.group("Upload", |xml| {
            page.key(xml, "Key", &upload.key);
            describe(xml, bucket, upload, &owners);
            xml.time("Initiated", upload.created);
        });
    }
    page.common_prefixes(&mut xml, &listing.prefixes);
    Ok(Reply::xml(xml))
}

pub async fn owners(request: &Request<'_>, bucket: &Bucket, uploads: &[MultipartUpload]) -> Result<Owners> {
    let ids = uploads.iter().flat_map(|upload| [upload.initiator, object_owner(bucket, upload.creator)]).collect();
    Owners::load(request.store, ids).await
}

/// What both this listing and ListParts say about an upload.
pub fn describe(xml: &mut Xml, bucket: &Bucket, upload: &MultipartUpload, owners: &Owners) {
    xml.value("UploadId", upload.id);
    owners.write(xml, "Initiator", upload.initiator);
    owners.write(xml, "Owner", object_owner(bucket, upload.creator));
    xml.text("StorageClass", &upload.class).checksum_method(upload.checksum);
}
