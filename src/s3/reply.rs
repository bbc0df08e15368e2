//! Builds responses.

use axum::body::Body;
use axum::response::Response;
use http::header::{CONTENT_TYPE, ETAG, IntoHeaderName};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::xml::Xml;
use crate::model::{Bucket, ETag, Version, Versioning};

pub struct Reply(Response);

impl Reply {
    pub fn ok() -> Self {
        let mut response = Response::default();
        response.headers_mut().reserve(12);
        Self(response)
    }

    pub fn no_content() -> Self {
        Self::ok().status(StatusCode::NO_CONTENT)
    }

    pub fn xml(xml: Xml) -> Self {
        Self::document("application/xml", xml.finish())
    }

    pub fn document(content_type: &'static str, text: String) -> Self {
        let mut reply = Self::ok().body(text.into());
        reply.set_static(CONTENT_TYPE, content_type);
        reply
    }

    pub fn status(mut self, status: StatusCode) -> Self {
        *self.0.status_mut() = status;
        self
    }

    pub fn body(mut self, body: Body) -> Self {
        *self.0.body_mut() = body;
        self
    }

    /// A value that cannot be a header is left out. What clients store in headers is checked when it arrives.
    pub fn set(&mut self, name: impl IntoHeaderName, value: impl TryInto<HeaderValue>) -> &mut Self {
        if let Ok(value) = value.try_into() {
            self.headers_mut().insert(name, value);
        }
        self
    }

    pub fn set_static(&mut self, name: impl IntoHeaderName, value: &'static str) -> &mut Self {
        self.set(name, HeaderValue::from_static(value))
    }

    pub fn set_etag(&mut self, etag: ETag) -> &mut Self {
        self.set(ETAG, format!("\"{etag}\""))
    }

    /// Names the version that a request found. A bucket that never had versioning shows no ids.
    pub fn set_version(&mut self, bucket: &Bucket, version: &Version) -> &mut Self {
        match bucket.settings.versioning {
            Versioning::Off if version.null => self,
            _ => self.set("x-amz-version-id", version.version_id().to_string()),
        }
    }

    pub fn headers_mut(&mut self) -> &mut HeaderMap {
        self.0.headers_mut()
    }

    pub fn into_response(self) -> Response {
        self.0
    }
}
