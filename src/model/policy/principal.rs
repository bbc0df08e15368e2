//! Whom a statement is about.

use super::{Facts, Key, PolicyError};
use crate::model::{Account, AccountId};

/// The one service that writes to buckets here.
pub const LOG_DELIVERY: &str = "logging.s3.amazonaws.com";

#[derive(Debug, PartialEq)]
pub(super) enum Principal {
    Anyone,
    /// An account's id, alone or as `arn:aws:iam::ID:root`.
    Id(AccountId),
    /// `arn:aws:iam::TENANT:user/NAME`, where the default tenant is empty.
    Named {
        tenant: String,
        name: String,
    },
    /// `arn:aws:iam::TENANT:root`: every account of a named tenant.
    Tenant(String),
    LogDelivery,
}

impl Principal {
    pub fn parse(text: &str) -> Result<Self, PolicyError> {
        let principal = match text.splitn(6, ':').collect::<Vec<_>>()[..] {
            ["*"] => Some(Self::Anyone),
            _ if text.contains(['*', '?']) => None,
            [id] => id.parse().ok().map(Self::Id),
            ["arn", _, "iam", "", owner, "root"] if !owner.is_empty() => {
                Some(owner.parse().map_or_else(|_| Self::Tenant(owner.into()), Self::Id))
            }
            ["arn", _, "iam", "", tenant, user] => {
                user.strip_prefix("user/").map(|name| Self::Named { tenant: tenant.into(), name: name.into() })
            }
            _ => None,
        };
        principal.ok_or_else(|| {
            PolicyError(format!(
                "the principal {text:?} is not \"*\", an account's id or \"arn:aws:iam::TENANT:user/NAME\""
            ))
        })
    }

    pub fn service(name: &str) -> Result<Self, PolicyError> {
        let unknown = || PolicyError(format!("the only Service here is {LOG_DELIVERY}, not {name:?}"));
        (name == LOG_DELIVERY).then_some(Self::LogDelivery).ok_or_else(unknown)
    }

    pub fn includes(&self, who: Option<&Account>, facts: &dyn Facts) -> bool {
        match (self, who) {
            (Self::Anyone, _) => true,
            (Self::LogDelivery, _) => facts.values(&Key::ServiceName) == [LOG_DELIVERY],
            (_, None) => false,
            (Self::Id(id), Some(account)) => account.id == *id,
            (Self::Named { tenant, name }, Some(account)) => account.tenant.as_str() == tenant && account.name == *name,
            (Self::Tenant(tenant), Some(account)) => account.tenant.as_str() == tenant,
        }
    }
}
