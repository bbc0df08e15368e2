//! What makes a lifecycle configuration acceptable.

use std::collections::HashSet;

use super::{Lifecycle, Rule, When};

impl Lifecycle {
    const MAX_RULES: usize = 1000;

    pub fn validate(&self) -> Result<(), String> {
        if !(1..=Self::MAX_RULES).contains(&self.rules.len()) {
            return Err(format!("A lifecycle configuration has 1 to {} rules.", Self::MAX_RULES));
        }
        let mut ids = HashSet::new();
        for rule in &self.rules {
            if rule.id.chars().count() > 255 {
                return Err("The ID of a rule has at most 255 characters.".into());
            } else if !ids.insert(&rule.id) {
                return Err(format!("Rule IDs must be unique, and {:?} is there twice.", rule.id));
            } else if let Some(problem) = rule.problem() {
                return Err(format!("Rule {:?}: {problem}.", rule.id));
            }
        }
        Ok(())
    }
}

impl Rule {
    fn problem(&self) -> Option<&'static str> {
        let filter = &self.filter;
        let times = || self.transitions.iter().map(|(when, _)| *when).chain(self.expiration);
        let ages = || self.noncurrent_transitions.iter().map(|(age, _)| *age).chain(self.noncurrent_expiration);
        let is_date = |when: When| matches!(when, When::Date(_));
        let expiry_days = self.noncurrent_expiration.and_then(|age| age.days);
        let moves_too_late = |(when, _): &(When, _)| match (*when, self.expiration) {
            (When::Days(moved), Some(When::Days(expired))) => moved >= expired,
            (When::Date(moved), Some(When::Date(expired))) => moved >= expired,
            _ => false,
        };
        let problems = [
            (
                !self.acts_on_versions() && self.expired_markers.is_none() && self.abort_upload_days.is_none(),
                "it needs at least one action",
            ),
            (
                filter.prefix().len() > 1024 || filter.prefix().contains('\0'),
                "a prefix has at most 1024 bytes, and no NUL",
            ),
            (
                filter.larger_than.zip(filter.smaller_than).is_some_and(|(least, most)| least >= most),
                "ObjectSizeGreaterThan must be less than ObjectSizeLessThan",
            ),
            (self.expiration == Some(When::Days(0)), "Days must be a positive integer"),
            (expiry_days == Some(0), "NoncurrentDays must be a positive integer"),
            (self.abort_upload_days == Some(0), "DaysAfterInitiation must be a positive integer"),
            (
                times().any(|when| matches!(when, When::Date(date) if date.0 % 86_400_000_000 != 0)),
                "a Date must be at midnight in UTC",
            ),
            (times().any(is_date) && !times().all(is_date), "it cannot mix Days and Date"),
            (
                ages().any(|age| age.days.is_none() && age.keep.is_none()),
                "an action on noncurrent versions needs NoncurrentDays or NewerNoncurrentVersions",
            ),
            (
                ages().any(|age| age.keep.is_some_and(|keep| !(1..=100).contains(&keep))),
                "NewerNoncurrentVersions must be from 1 to 100",
            ),
            (self.transitions.iter().any(moves_too_late), "its transitions must come before its expiration"),
            (
                self.expiration.is_some() && self.expired_markers == Some(true),
                "ExpiredObjectDeleteMarker cannot go with Days or Date",
            ),
            (
                (self.expired_markers == Some(true) || self.abort_upload_days.is_some())
                    && (!filter.tags.is_empty() || filter.has_size()),
                "ExpiredObjectDeleteMarker and AbortIncompleteMultipartUpload can be filtered only by prefix",
            ),
        ];
        problems.into_iter().find(|(found, _)| *found).map(|(_, problem)| problem)
    }
}
