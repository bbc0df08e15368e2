//! Continuation tokens. A token is the name after which a listing resumes, so any gateway can honour it.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use crate::s3::query::Query;
use crate::s3::{Error, Result};

pub fn encode(after: &str) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(after)
}

fn decode(token: &str) -> Option<String> {
    String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(token).ok()?).ok().filter(|after| !after.contains('\0'))
}

/// Where the request's token resumes. An empty token is no token.
pub fn position(query: &Query) -> Result<Option<String>> {
    let invalid = || Error::argument("continuation-token", "is not one that a listing returned");
    let token = query.get("continuation-token").filter(|token| !token.is_empty());
    token.map(|token| decode(token).ok_or_else(invalid)).transpose()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_token_survives_a_client_that_does_not_escape_it(key in "[^\\x00]{1,40}") {
            let query = Query::parse(&format!("continuation-token={}", encode(&key))).unwrap();
            prop_assert_eq!(position(&query).unwrap(), Some(key));
        }

        #[test]
        fn only_what_encode_makes_is_a_token(token in "[A-Za-z0-9_=+/-]{0,8}") {
            prop_assert!(decode(&token).is_none_or(|after| encode(&after) == token && !after.contains('\0')));
        }
    }
}
