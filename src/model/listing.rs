//! The requests and results of listings.

use super::{
    AccountId, ChecksumAlgorithm, ChecksumType, ETag, MultipartUpload, ObjectKey, StorageClass, Timestamp, Version,
};

#[derive(Clone, Copy, Debug, Default)]
pub struct ListQuery<'a> {
    pub prefix: &'a str,
    /// Empty for a flat listing.
    pub delimiter: &'a str,
    /// The listing starts after this key or common prefix.
    pub after: &'a str,
    /// The most entries and common prefixes together.
    pub limit: usize,
}

#[derive(Debug)]
pub struct Listing<T> {
    pub entries: Vec<T>,
    pub prefixes: Vec<String>,
    pub truncated: bool,
}

impl<T: Keyed> Listing<T> {
    /// The last key or common prefix, from which the next page resumes, with the entry if it is a key.
    pub fn last(&self) -> Option<(&str, Option<&T>)> {
        let entry = self.entries.last().map(|entry| (entry.key().as_str(), Some(entry)));
        let prefix = self.prefixes.last().map(|prefix| (prefix.as_str(), None));
        entry.into_iter().chain(prefix).max_by_key(|(name, _)| *name)
    }
}

/// A row of a listing. Listings are ordered by key.
pub trait Keyed {
    fn key(&self) -> &ObjectKey;
}

/// As much of a current object as a listing shows.
#[derive(Clone, Debug)]
pub struct ObjectSummary {
    pub key: ObjectKey,
    pub modified: Timestamp,
    pub size: u64,
    pub etag: ETag,
    pub checksum: Option<(ChecksumAlgorithm, ChecksumType)>,
    pub class: StorageClass,
    pub creator: Option<AccountId>,
}

#[derive(Clone, Debug)]
pub struct ListedVersion {
    pub version: Version,
    pub latest: bool,
}

impl Keyed for ObjectSummary {
    fn key(&self) -> &ObjectKey {
        &self.key
    }
}

impl Keyed for ListedVersion {
    fn key(&self) -> &ObjectKey {
        &self.version.key
    }
}

impl Keyed for MultipartUpload {
    fn key(&self) -> &ObjectKey {
        &self.key
    }
}
