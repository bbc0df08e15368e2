//! The quota flags that accounts and buckets share.

use clap::Args;

use crate::admin::{Limit, QuotaChange};
use crate::config::{Size, Value};

#[derive(Args)]
pub struct QuotaFlags {
    /// The most bytes, such as 500GiB, or `none`
    #[arg(long, value_name = "SIZE", value_parser = |text: &str| limit(text, |text| Size::from_text(text).map(|size| size.0)))]
    max_bytes: Option<Limit>,
    /// The most objects, counting noncurrent versions, or `none`
    #[arg(long, value_name = "COUNT", value_parser = |text: &str| limit(text, u64::from_text))]
    max_objects: Option<Limit>,
}

fn limit(text: &str, number: fn(&str) -> Result<u64, String>) -> Result<Limit, String> {
    match text {
        "none" => Ok(Limit::None),
        _ => number(text).map(Limit::Most).map_err(|expected| format!("expected {expected}, or `none`")),
    }
}

impl From<QuotaFlags> for QuotaChange {
    fn from(flags: QuotaFlags) -> Self {
        Self { bytes: flags.max_bytes, objects: flags.max_objects }
    }
}
