//! Turns a change to a key's history into changes to the three tables that hold it.

use serde::{Deserialize, Serialize};

use crate::model::{Usage, Version};

#[derive(Debug, PartialEq)]
pub struct Changes {
    pub current: Current,
    /// The sequences to remove from the versions table.
    pub unarchived: Vec<i64>,
    /// The rows to add to the versions table, after those removals.
    pub archived: Vec<Version>,
    /// The rows to add to the deleted table.
    pub retired: Vec<(Version, Cause)>,
    pub usage: Usage,
}

/// What happens to the key's row in the table of current objects.
#[derive(Debug, PartialEq)]
pub enum Current {
    Keep,
    Set(Box<Version>),
    Clear,
}

/// Why a version is in the deleted table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Cause {
    Deleted,
    Overwritten,
    /// A write that started later had already committed, so this one was never visible.
    Overtaken,
    /// The version lives on in another storage class, and only its old bytes are garbage.
    Transitioned,
}

impl Changes {
    pub(super) fn between(before: &[Version], mut after: Vec<Version>, retired: Vec<(Version, Cause)>) -> Self {
        let mut usage = Usage::default();
        before.iter().for_each(|row| usage += -row.usage());
        after.iter().for_each(|row| usage += row.usage());

        let has_current = |rows: &[Version]| rows.first().is_some_and(|latest| !latest.is_marker());
        let (old_current, old_archive) = before.split_at(usize::from(has_current(before)));
        let current = match has_current(&after).then(|| after.remove(0)) {
            new if new.as_ref() == old_current.first() => Current::Keep,
            Some(new) => Current::Set(Box::new(new)),
            None => Current::Clear,
        };
        let unarchived = old_archive.iter().filter(|row| !after.contains(row)).map(|row| row.sequence).collect();
        after.retain(|row| !old_archive.contains(row));
        Self { current, unarchived, archived: after, retired, usage }
    }
}
