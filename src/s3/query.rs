//! A request's query string, decoded once.

use std::borrow::Cow;
use std::str::FromStr;

use percent_encoding::percent_decode_str;

use super::{Code, Error, Result};

const MAX_PARAMETERS: usize = 256;

#[derive(Debug, Default)]
pub struct Query(Vec<(String, String)>);

impl Query {
    pub fn parse(text: &str) -> Result<Self> {
        let mut query = Self::default();
        for pair in pairs(text) {
            let (name, value) = pair?;
            match query.get(&name) {
                Some(earlier) if earlier != value => return Err(Error::argument(&name, "is given twice")),
                Some(_) => {}
                None if query.0.len() == MAX_PARAMETERS => {
                    return Err(Error::new(Code::InvalidURI, format!("a query may have {MAX_PARAMETERS} parameters")));
                }
                None => query.0.push((name, value)),
            }
        }
        Ok(query)
    }

    /// A parameter without `=` has the empty value.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter().find(|(given, _)| *given == name).map(|(_, value)| value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Whether presigning has moved this header into the query. A header's name has no case.
    pub fn has_header(&self, name: &str) -> bool {
        self.iter().any(|(given, _)| given.eq_ignore_ascii_case(name))
    }

    /// The value of a parameter that is given and not empty. `expected` completes "must be".
    pub fn parsed<T: FromStr>(&self, name: &str, expected: &str) -> Result<Option<T>> {
        let parse = |value: &str| {
            let invalid = |_| Error::argument(name, format_args!("must be {expected}")).element("ArgumentValue", value);
            value.parse().map_err(invalid)
        };
        self.get(name).filter(|value| !value.is_empty()).map(parse).transpose()
    }

    pub fn retain(&mut self, keep: impl Fn(&str, &str) -> bool) {
        self.0.retain(|(name, value)| keep(name, value));
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

/// The names and values of form-encoded text, in which `+` is a space.
pub fn pairs(text: &str) -> impl Iterator<Item = Result<(String, String)>> {
    let decode = |text: &str| percent_decode(&text.replace('+', " ")).map(Cow::into_owned);
    text.split('&').filter(|pair| !pair.is_empty()).map(move |pair| {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        Ok((decode(name)?, decode(value)?))
    })
}

/// A `%` that starts no escape stands for itself. No name in S3 holds a NUL, and PostgreSQL could not compare one.
pub fn percent_decode(text: &str) -> Result<Cow<'_, str>> {
    match percent_decode_str(text).decode_utf8() {
        Ok(decoded) if !decoded.contains('\0') => Ok(decoded),
        _ => Err(Error::new(Code::InvalidURI, format!("{text:.200} does not decode to UTF-8 without NUL characters"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_decoded_once() {
        let query = Query::parse("uploads&prefix=a+b%2Bc%2525&&marker=100%&x=a=b").unwrap();
        let expected = [("uploads", ""), ("prefix", "a b+c%25"), ("marker", "100%"), ("x", "a=b")];
        assert_eq!(query.iter().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn ambiguous_or_undecodable_queries_are_refused() {
        for (text, code) in [("a=1&a=2", "InvalidArgument"), ("a=%ff", "InvalidURI"), ("a=%00", "InvalidURI")] {
            assert_eq!(Query::parse(text).unwrap_err().code(), code, "{text}");
        }
    }
}
