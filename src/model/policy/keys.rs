//! The condition keys that a policy may use. Any other is refused, because nothing could give it a value.

use super::PolicyError;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Key {
    CurrentTime,
    EpochTime,
    SecureTransport,
    SourceIp,
    UserId,
    UserName,
    PrincipalArn,
    PrincipalType,
    /// Whether an AWS service makes the request. Only the delivery of access logs is one.
    FromService,
    ServiceName,
    /// The bucket whose log is being delivered, and its owner.
    SourceArn,
    SourceAccount,
    ResourceAccount,
    AuthType,
    SignatureVersion,
    SignatureAge,
    RemainingRetentionDays,
    ObjectCreationOperation,
    VersionId,
    ExistingObjectTag(String),
    RequestObjectTag(String),
    RequestObjectTagKeys,
    /// A request header, or the form field of that name.
    Header(&'static str),
    /// A parameter of a listing.
    Query(&'static str),
}

/// What a request and its target say under each key. A key that does not apply has no values.
pub trait Facts {
    fn values(&self, key: &Key) -> Vec<String>;

    /// Whether an earlier request of the same operation has already passed the conditions on this key.
    fn is_settled(&self, key: &Key) -> bool;
}

/// The headers whose key is `s3:` and their own name.
const HEADERS: [&str; 17] = [
    "if-match",
    "if-none-match",
    "x-amz-acl",
    "x-amz-content-sha256",
    "x-amz-copy-source",
    "x-amz-grant-full-control",
    "x-amz-grant-read",
    "x-amz-grant-read-acp",
    "x-amz-grant-write",
    "x-amz-grant-write-acp",
    "x-amz-metadata-directive",
    "x-amz-object-ownership",
    "x-amz-server-side-encryption",
    "x-amz-server-side-encryption-aws-kms-key-id",
    "x-amz-server-side-encryption-customer-algorithm",
    "x-amz-storage-class",
    "x-amz-website-redirect-location",
];

impl Key {
    /// Whether the request that starts a multipart upload states this for the whole upload.
    pub fn describes_new_object(&self) -> bool {
        match self {
            Self::RemainingRetentionDays | Self::RequestObjectTag(_) | Self::RequestObjectTagKeys => true,
            Self::Header("x-amz-content-sha256" | "x-amz-copy-source") => false,
            Self::Header(name) => name.starts_with("x-amz-"),
            _ => false,
        }
    }

    pub(super) fn parse(name: &str) -> Result<Self, PolicyError> {
        // A tag's name keeps its case; the rest of a key has none.
        let (stem, tag) = name.split_once('/').map_or((name, None), |(stem, tag)| (stem, Some(tag)));
        let stem = stem.to_ascii_lowercase();
        let key = match (stem.as_str(), tag) {
            ("s3:existingobjecttag", Some(tag)) => Some(Self::ExistingObjectTag(tag.into())),
            ("s3:requestobjecttag", Some(tag)) => Some(Self::RequestObjectTag(tag.into())),
            (stem, None) => Self::plain(stem),
            _ => None,
        };
        key.ok_or_else(|| PolicyError(format!("the condition key {name:?} cannot be evaluated by this server")))
    }

    fn plain(name: &str) -> Option<Self> {
        Some(match name {
            "aws:currenttime" => Self::CurrentTime,
            "aws:epochtime" => Self::EpochTime,
            "aws:securetransport" => Self::SecureTransport,
            "aws:sourceip" => Self::SourceIp,
            "aws:userid" | "aws:principalaccount" => Self::UserId,
            "aws:username" => Self::UserName,
            "aws:principalarn" => Self::PrincipalArn,
            "aws:principaltype" => Self::PrincipalType,
            "aws:principalisawsservice" | "aws:viaawsservice" => Self::FromService,
            "aws:principalservicename" => Self::ServiceName,
            "aws:sourcearn" => Self::SourceArn,
            "aws:sourceaccount" => Self::SourceAccount,
            "aws:resourceaccount" | "s3:resourceaccount" => Self::ResourceAccount,
            "aws:referer" => Self::Header("referer"),
            "aws:useragent" => Self::Header("user-agent"),
            "s3:authtype" => Self::AuthType,
            "s3:signatureversion" => Self::SignatureVersion,
            "s3:signatureage" => Self::SignatureAge,
            "s3:objectcreationoperation" => Self::ObjectCreationOperation,
            "s3:requestobjecttagkeys" => Self::RequestObjectTagKeys,
            "s3:object-lock-remaining-retention-days" => Self::RemainingRetentionDays,
            "s3:object-lock-mode" => Self::Header("x-amz-object-lock-mode"),
            "s3:object-lock-retain-until-date" => Self::Header("x-amz-object-lock-retain-until-date"),
            "s3:object-lock-legal-hold" => Self::Header("x-amz-object-lock-legal-hold"),
            "s3:prefix" => Self::Query("prefix"),
            "s3:delimiter" => Self::Query("delimiter"),
            "s3:max-keys" => Self::Query("max-keys"),
            "s3:versionid" => Self::VersionId,
            _ => Self::Header(HEADERS.into_iter().find(|header| name.strip_prefix("s3:") == Some(header))?),
        })
    }
}
