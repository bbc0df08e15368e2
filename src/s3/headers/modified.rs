//! `x-amz-remora-modified`, with which an import keeps a version's modification time.

use crate::model::{Bucket, Timestamp};
use crate::s3::request::Request;
use crate::s3::{Code, Error, Result};

const MODIFIED: &str = "x-amz-remora-modified";

/// Lifecycle rules and auditors go by these times, so only the bucket's owner may choose one.
pub fn requested(request: &Request, bucket: &Bucket) -> Result<Option<Timestamp>> {
    let Some(time) = request.parsed_header::<Timestamp>(MODIFIED, "a time such as 2020-01-31T12:00:00Z")? else {
        return Ok(None);
    };
    if !request.credential.as_ref().is_some_and(|it| it.account.id == bucket.owner && it.key.scope.is_none()) {
        return Err(Error::new(Code::AccessDenied, format!("{MODIFIED} needs an unscoped key of the bucket's owner")));
    }
    if time < Timestamp(0) {
        return Err(Error::argument(MODIFIED, "is before 1970"));
    }
    Ok(Some(time))
}
