//! A reply, and assertions about it.

use std::fmt;

use bytes::Bytes;
use http::HeaderMap;

pub struct Reply {
    /// The request, for failure messages.
    pub(super) label: String,
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Reply {
    /// Asserts a 2xx status.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert!((200..300).contains(&self.status), "expected success from {self:?}");
        self
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert!(self.status == status, "expected {status} from {self:?}");
        self
    }

    /// Asserts an S3 error.
    #[track_caller]
    pub fn error(self, status: u16, code: &str) -> Self {
        assert!(self.status == status && self.fields("Code") == [code], "expected {status} {code} from {self:?}");
        self
    }

    /// Asserts success with exactly this body, without printing megabytes if it differs.
    #[track_caller]
    pub fn has_body(self, expected: impl AsRef<[u8]>) -> Self {
        let (reply, expected) = (self.ok(), expected.as_ref());
        assert!(reply.body == expected, "expected other bytes ({} of them) from {reply:?}", expected.len());
        reply
    }

    #[track_caller]
    pub fn header(&self, name: &str) -> String {
        let Some(value) = self.headers.get(name) else { panic!("expected the header {name} from {self:?}") };
        String::from_utf8_lossy(value.as_bytes()).into_owned()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        let Ok(json) = serde_json::from_slice(&self.body) else { panic!("expected JSON from {self:?}") };
        json
    }

    #[track_caller]
    pub fn field(&self, path: &str) -> String {
        Xml(self.text()).field(path)
    }

    pub fn fields(&self, path: &str) -> Vec<String> {
        Xml(self.text()).fields(path)
    }

    pub fn elements(&self, path: &str) -> Vec<Xml> {
        Xml(self.text()).elements(path)
    }
}

impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let start = String::from_utf8_lossy(&self.body[..self.body.len().min(2000)]);
        write!(f, "{}: {} {:?}, {} bytes: {start}", self.label, self.status, self.headers, self.body.len())
    }
}

/// Some XML. A path such as `CommonPrefixes/Prefix` names elements at any depth, each within the one before.
#[derive(Clone, Debug)]
pub struct Xml(pub String);

impl Xml {
    /// The contents of each element that matches.
    pub fn elements(&self, path: &str) -> Vec<Xml> {
        path.split('/').fold(vec![self.clone()], |found, name| found.iter().flat_map(|xml| xml.named(name)).collect())
    }

    /// The text of each element that matches.
    pub fn fields(&self, path: &str) -> Vec<String> {
        self.elements(path).iter().map(|xml| quick_xml::escape::unescape(&xml.0).unwrap().into_owned()).collect()
    }

    /// The text of the first element that matches, which must exist.
    #[track_caller]
    pub fn field(&self, path: &str) -> String {
        let Some(text) = self.fields(path).into_iter().next() else { panic!("expected {path} in {}", self.0) };
        text
    }

    fn named(&self, name: &str) -> Vec<Xml> {
        let (open, close) = (format!("<{name}"), format!("</{name}>"));
        let starts = self.0.match_indices(&open).map(|(at, _)| &self.0[at + open.len()..]);
        let content = |rest: &str| match rest.split_once('>').unwrap() {
            (tag, _) if tag.ends_with('/') => Xml(String::new()),
            (_, rest) => Xml(rest.split_once(&close).unwrap().0.into()),
        };
        starts.filter(|rest| rest.starts_with(['>', ' ', '/'])).map(content).collect()
    }
}
