//! What operators are shown of the metadata.

use serde::{Deserialize, Serialize};

use super::{AccountId, BucketId, BucketName, Tenant, Timestamp, Usage};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ShardStatus {
    pub number: usize,
    pub vnodes: usize,
    /// Why it did not answer. Its usage is then zero.
    pub problem: Option<String>,
    pub usage: Usage,
}

/// An incarnation of a bucket's name that has been deleted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FormerBucket {
    pub id: BucketId,
    pub tenant: Tenant,
    pub name: BucketName,
    pub owner: AccountId,
    pub created: Timestamp,
    pub deleted: Timestamp,
}
