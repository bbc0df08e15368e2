//! A bucket's CORS rules, and which of them covers a request.

use serde::{Deserialize, Serialize};

/// The field names are S3's, so these types also read its XML.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cors {
    #[serde(rename = "CORSRule", default)]
    pub rules: Vec<CorsRule>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CorsRule {
    #[serde(rename = "ID", skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    #[serde(rename = "AllowedHeader")]
    pub headers: Vec<String>,
    #[serde(rename = "AllowedMethod")]
    pub methods: Vec<String>,
    #[serde(rename = "AllowedOrigin")]
    pub origins: Vec<String>,
    #[serde(rename = "ExposeHeader")]
    pub expose: Vec<String>,
    #[serde(rename = "MaxAgeSeconds", skip_serializing_if = "Option::is_none")]
    pub max_age: Option<u32>,
}

impl Cors {
    const MAX_RULES: usize = 100;
    const METHODS: [&str; 5] = ["GET", "PUT", "POST", "DELETE", "HEAD"];

    pub fn validate(&self) -> Result<(), String> {
        if !(1..=Self::MAX_RULES).contains(&self.rules.len()) {
            return Err(format!("A CORS configuration has 1 to {} rules.", Self::MAX_RULES));
        }
        self.rules.iter().try_for_each(CorsRule::validate)
    }

    /// The first rule that allows the origin, the method and every one of the headers.
    pub fn rule_for(&self, origin: &str, method: &str, headers: &[&str]) -> Option<&CorsRule> {
        self.rules.iter().find(|rule| {
            rule.methods.iter().any(|allowed| allowed == method)
                && rule.origins.iter().any(|allowed| matches(allowed, origin))
                && headers.iter().all(|header| rule.headers.iter().any(|allowed| matches(allowed, header)))
        })
    }
}

impl CorsRule {
    pub fn allows_any_origin(&self) -> bool {
        self.origins.iter().any(|origin| origin == "*")
    }

    fn validate(&self) -> Result<(), String> {
        let is_token = |name: &&String| {
            !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.*".contains(&byte))
        };
        if self.methods.is_empty() || self.origins.is_empty() {
            Err("Each CORS rule needs an AllowedMethod and an AllowedOrigin.".into())
        } else if self.id.as_ref().is_some_and(|id| id.len() > 255) {
            Err("The ID of a CORS rule has at most 255 characters.".into())
        } else if let Some(method) = self.methods.iter().find(|method| !Cors::METHODS.contains(&method.as_str())) {
            Err(format!("Found unsupported HTTP method in CORS config. Unsupported method is {method}"))
        } else if let Some(text) = self.origins.iter().chain(&self.headers).find(|text| text.matches('*').count() > 1) {
            Err(format!("{text:?} can not have more than one wildcard."))
        } else if let Some(name) = self.expose.iter().find(|name| !is_token(name)) {
            Err(format!("ExposeHeader {name:?} is not the name of a header."))
        } else {
            Ok(())
        }
    }
}

/// `pattern` has at most one `*`. Neither origins nor header names depend on case.
fn matches(pattern: &str, text: &str) -> bool {
    let Some((start, end)) = pattern.split_once('*') else { return pattern.eq_ignore_ascii_case(text) };
    let text = text.as_bytes();
    text.len() >= start.len() + end.len()
        && text[..start.len()].eq_ignore_ascii_case(start.as_bytes())
        && text[text.len() - end.len()..].eq_ignore_ascii_case(end.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_must_cover_the_origin_the_method_and_every_header() {
        let list = |text: &str| vec![text.to_owned()];
        let (origins, methods, headers) = (list("https://*.example.com"), list("PUT"), list("x-amz-*"));
        let cors = Cors { rules: vec![CorsRule { origins, methods, headers, ..CorsRule::default() }] };
        assert!(cors.rule_for("https://app.example.com", "PUT", &["X-Amz-Date"]).is_some());
        assert!(cors.rule_for("https://app.example.com.test", "PUT", &[]).is_none());
        assert!(cors.rule_for("https://app.example.com", "GET", &[]).is_none());
        assert!(cors.rule_for("https://app.example.com", "PUT", &["x-amz-date", "range"]).is_none());
    }

    #[test]
    fn the_two_sides_of_a_wildcard_cannot_overlap() {
        assert!(matches("ab*ba", "abba"));
        assert!(!matches("ab*ba", "aba"));
    }
}
