//! A bucket's settings.

use super::body::RequestBody;
use super::operation::SettingOperation;
use super::reply::Reply;
use super::request::Request;
use super::{Error, Result};
use crate::model::{Bucket, Version};

pub async fn handle(operation: SettingOperation, _: &Request<'_>, _: &Bucket, _: RequestBody) -> Result<Reply> {
    Err(Error::not_implemented(format_args!("{operation:?}")))
}

pub mod acl {
    use super::*;

    pub async fn get_object(_: &Request<'_>, _: &Bucket, _: &Version) -> Result<Reply> {
        Err(Error::not_implemented("GetObjectAcl"))
    }

    pub async fn put_object(_: &Request<'_>, _: &Bucket, _: &Version, _: RequestBody) -> Result<Reply> {
        Err(Error::not_implemented("PutObjectAcl"))
    }
}

pub mod cors {
    use super::*;

    pub async fn preflight(_: &Request<'_>) -> Result<Reply> {
        Err(Error::not_implemented("CORS"))
    }

    pub async fn decorate(_: &Request<'_>, _: &mut Reply) {}
}
