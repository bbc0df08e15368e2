//! Where a bucket's access log is delivered.

use serde::{Deserialize, Serialize};

use super::BucketName;

/// The target is a bucket of the same owner, and so of the same tenant.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Logging {
    pub target: BucketName,
    pub prefix: String,
    /// `None` if the settings name no format, which means [`LogKeyFormat::Simple`].
    pub key_format: Option<LogKeyFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LogKeyFormat {
    Simple,
    /// In a folder for each source and day, by when the requests were made.
    ByEventTime,
    ByDeliveryTime,
}
