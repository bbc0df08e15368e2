//! Refusals of a signature, with the codes that AWS gives them.

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub status: u16,
    pub code: &'static str,
    pub message: String,
    /// Further elements of the error document, by name.
    pub details: Vec<(&'static str, String)>,
}

impl Error {
    pub(super) fn new(status: u16, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into(), details: Vec::new() }
    }

    pub(super) fn with(mut self, name: &'static str, value: impl ToString) -> Self {
        self.details.push((name, value.to_string()));
        self
    }

    pub fn unknown_key(id: &str) -> Self {
        Self::new(403, "InvalidAccessKeyId", "The access key does not exist, or has been revoked.")
            .with("AWSAccessKeyId", id)
    }

    pub(super) fn denied(message: impl Into<String>) -> Self {
        Self::new(403, "AccessDenied", message)
    }

    pub(super) fn invalid(message: impl Into<String>) -> Self {
        Self::new(400, "InvalidArgument", message)
    }

    pub(super) fn mismatch(string_to_sign: &[u8]) -> Self {
        let message = "The request signature we calculated does not match the signature you provided. \
                       Check your key and signing method.";
        Self::new(403, "SignatureDoesNotMatch", message).with("StringToSign", String::from_utf8_lossy(string_to_sign))
    }
}
