//! The settings that are not built. Tools read them on every bucket, so each answers as AWS does for a bucket that
//! never had it, and accepts only a request to keep it that way.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::s3::body::RequestBody;
use crate::s3::reply::Reply;
use crate::s3::request::Request;
use crate::s3::xml::Xml;
use crate::s3::{Error, Result};

pub struct Unconfigured {
    feature: &'static str,
    root: &'static str,
    /// The element and the value that switch it off, where an empty document is not the only way.
    off: Option<(&'static str, &'static str)>,
}

pub const NOTIFICATION: Unconfigured =
    Unconfigured { feature: "event notification", root: "NotificationConfiguration", off: None };
pub const ACCELERATION: Unconfigured = Unconfigured {
    feature: "transfer acceleration",
    root: "AccelerateConfiguration",
    off: Some(("Status", "Suspended")),
};
pub const PAYMENT: Unconfigured = Unconfigured {
    feature: "payment by the requester",
    root: "RequestPaymentConfiguration",
    off: Some(("Payer", "BucketOwner")),
};

/// An element's own text, whatever else it holds.
#[derive(Deserialize)]
struct Element {
    #[serde(rename = "$text", default)]
    text: String,
}

impl Unconfigured {
    pub fn get(&self) -> Reply {
        let mut xml = Xml::new(self.root);
        // A payer is always stated; the other settings are empty until they are first put.
        if let Some((name @ "Payer", value)) = self.off {
            xml.text(name, value);
        }
        Reply::xml(xml)
    }

    pub async fn put(&self, request: &Request<'_>, body: RequestBody) -> Result<Reply> {
        let elements: BTreeMap<String, Element> = body.xml(request, self.root).await?;
        let stays_off = elements.iter().all(|(name, element)| self.off == Some((name, element.text.trim())));
        if stays_off { Ok(Reply::ok()) } else { Err(Error::not_implemented(self.feature)) }
    }
}
