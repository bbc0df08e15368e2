//! How an object is encrypted. The ciphers are in `store`.

use serde::{Deserialize, Serialize};

/// Which key protects an object's own key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Protection {
    /// SSE-S3: the installation's key.
    Managed,
    /// SSE-KMS: a named key of the keyring.
    Kms(String),
    /// SSE-C: a key that the client sends with each request.
    Customer,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Encryption {
    pub protection: Protection,
    /// The object's own key, sealed under the protecting key, in base64.
    pub sealed_key: String,
}

/// What a bucket does with writes that ask for no encryption.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DefaultEncryption {
    /// Never `Customer`.
    pub protection: Protection,
    pub bucket_key: bool,
}

/// An SSE-C key. It is never stored or logged.
#[derive(Clone, PartialEq, Eq)]
pub struct CustomerKey(pub [u8; 32]);

/// The encryption that a write asks for.
#[derive(Clone, PartialEq, Eq)]
pub enum EncryptionRequest {
    Managed,
    Kms(String),
    Customer(CustomerKey),
}

impl EncryptionRequest {
    pub fn customer_key(&self) -> Option<&CustomerKey> {
        if let Self::Customer(key) = self { Some(key) } else { None }
    }
}
