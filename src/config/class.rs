//! A storage class's setting: `{ pool = "disks", copies = 3 }`.

use std::num::NonZeroU8;

use serde::Deserialize;

use super::Value;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Class {
    pub pool: Option<String>,
    pub copies: Option<NonZeroU8>,
}

const EXPECTED: &str = "{ pool = \"NAME\", copies = NUMBER } for each class, with at least one copy";

impl Value for Class {
    fn from_text(_: &str) -> Result<Self, String> {
        Err(EXPECTED.into())
    }

    fn from_toml(value: &toml::Value) -> Result<Self, String> {
        value.clone().try_into().map_err(|_| EXPECTED.into())
    }
}
