//! GetObjectTagging, PutObjectTagging and DeleteObjectTagging.

use super::Object;
use crate::model::Tags;
use crate::model::rules::Amendment;
use crate::s3::Result;
use crate::s3::body::RequestBody;
use crate::s3::reply::Reply;
use crate::s3::request::Request;
use crate::s3::tags::{self, Tagging};

pub fn get(object: &Object) -> Reply {
    Reply::xml(tags::document(&object.version().attributes.tags))
}

pub async fn put(request: &Request<'_>, object: &Object, body: RequestBody) -> Result<Reply> {
    let tags = body.xml::<Tagging>(request, "Tagging").await?.tag_set.validate(tags::MAX_ON_OBJECT)?;
    request.store.amend(&object.bucket, object.version(), Amendment::Tags(tags)).await?;
    Ok(Reply::ok())
}

pub async fn delete(request: &Request<'_>, object: &Object) -> Result<Reply> {
    request.store.amend(&object.bucket, object.version(), Amendment::Tags(Tags::new())).await?;
    Ok(Reply::no_content())
}
