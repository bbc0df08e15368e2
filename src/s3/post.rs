//! PostObject.

use super::body::RequestBody;
use super::reply::Reply;
use super::request::Request;
use super::{Error, Result};
use crate::model::Bucket;
use crate::model::policy::Action;

pub async fn handle(_: &Request<'_>, _: &Bucket, _: Action, _: RequestBody) -> Result<Reply> {
    Err(Error::not_implemented("PostObject"))
}
