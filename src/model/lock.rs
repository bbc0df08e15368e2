//! Object lock: retention periods, and what may end them early.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Refusal, Timestamp};

/// A bucket's object lock settings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ObjectLock {
    pub default_retention: Option<DefaultRetention>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DefaultRetention {
    pub mode: RetentionMode,
    pub period: RetentionPeriod,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RetentionPeriod {
    Days(u32),
    Years(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum RetentionMode {
    Governance,
    Compliance,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Retention {
    pub mode: RetentionMode,
    pub until: Timestamp,
}

impl DefaultRetention {
    pub fn starting(self, start: Timestamp) -> Retention {
        let days = match self.period {
            RetentionPeriod::Days(days) => u64::from(days),
            // Rounded up, so that leap days never cut a period short.
            RetentionPeriod::Years(years) => (u64::from(years) * 1461).div_ceil(4),
        };
        Retention { mode: self.mode, until: start + Duration::from_secs(days * 86_400) }
    }
}

impl Retention {
    pub fn binds(self, now: Timestamp, bypass_governance: bool) -> bool {
        now < self.until && !(self.mode == RetentionMode::Governance && bypass_governance)
    }

    /// While a retention binds, it can only be extended.
    pub fn check_change(self, new: Option<Self>, now: Timestamp, bypass_governance: bool) -> Result<(), Refusal> {
        let extends = new.is_some_and(|new| new.mode == self.mode && new.until >= self.until);
        if extends || !self.binds(now, bypass_governance) { Ok(()) } else { Err(Refusal::Retained(self.until)) }
    }
}
