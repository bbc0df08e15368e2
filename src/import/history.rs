//! The versions of one key, and which of the source's are already in Remora.
//!
//! An import keeps no record of its own. A copy has its original's modification time, size and ETag, so the two
//! listings say what is left to do.

use std::collections::VecDeque;

use crate::model::Timestamp;

pub(super) struct History {
    pub key: String,
    pub entries: Vec<Entry>,
}

/// An object, a version or a delete marker, as it is listed.
#[derive(Clone, Debug, Default)]
pub(super) struct Entry {
    pub version: Option<String>,
    pub is_marker: bool,
    pub is_latest: bool,
    pub modified: Timestamp,
    pub size: u64,
    /// Without its quotes.
    pub etag: String,
}

impl Entry {
    /// Whether the two are alike in all but their ETags. Servers differ in how much of a second they keep.
    pub fn resembles(&self, other: &Self) -> bool {
        (self.is_marker, self.modified.seconds()) == (other.is_marker, other.modified.seconds())
            && (self.is_marker || self.size == other.size)
    }

    fn is_copy_of(&self, original: &Self) -> bool {
        self.resembles(original) && (self.is_marker || self.etag == original.etag)
    }
}

/// Turns a listing's order round. Some servers list a key's delete markers apart from its versions, so the two are
/// merged by time. The versions are not sorted by it, because a multipart upload bears the time that it began.
pub(super) fn oldest_first(listed: Vec<Entry>) -> Vec<Entry> {
    let (mut markers, mut versions): (VecDeque<_>, VecDeque<_>) =
        listed.into_iter().enumerate().partition(|(_, entry)| entry.is_marker);
    let newness = |(place, entry): &(usize, Entry)| (entry.is_latest, entry.modified, std::cmp::Reverse(*place));
    let newest = || {
        let is_marker = markers.front().map(newness) > versions.front().map(newness);
        if is_marker { markers.pop_front() } else { versions.pop_front() }
    };
    let mut entries: Vec<_> = std::iter::from_fn(newest).map(|(_, entry)| entry).collect();
    entries.reverse();
    entries.sort_by_key(|entry| entry.is_latest);
    entries
}

/// For each of `originals`, the place of its copy among `present`. Both are oldest first.
pub(super) fn align(originals: &[Entry], present: &[Entry]) -> Vec<Option<usize>> {
    let mut copies = vec![None; originals.len()];
    let mut next = 0;
    for (place, copy) in present.iter().enumerate() {
        if let Some(skipped) = originals[next..].iter().position(|original| copy.is_copy_of(original)) {
            copies[next + skipped] = Some(place);
            next += skipped + 1;
        }
    }
    copies
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each word is an ETag or `-` for a marker, then the second of its modification, then `!` if it is the latest.
    fn entries(text: &str) -> Vec<Entry> {
        let entry = |word: &str| Entry {
            etag: word[..1].into(),
            is_marker: word.starts_with('-'),
            is_latest: word.ends_with('!'),
            modified: Timestamp::from_seconds(word[1..2].parse().unwrap()),
            ..Entry::default()
        };
        text.split_whitespace().map(entry).collect()
    }

    #[test]
    fn versions_and_markers_come_out_oldest_first_however_they_are_listed() {
        let order = |listed| oldest_first(entries(listed)).into_iter().map(|entry| entry.etag).collect::<String>();
        assert_eq!(order("c1! -1 b1 a1"), "ab-c");
        assert_eq!(order("c4! b2 a1 -3"), "ab-c");
        assert_eq!(order("b1 a1 -1!"), "ab-");
        assert_eq!(order("b1! a5"), "ab");
    }

    #[test]
    fn copies_are_found_in_order_among_versions_that_only_one_side_has() {
        let aligned = |originals, present| align(&entries(originals), &entries(present));
        assert_eq!(aligned("a1 a1 -1 a1", "a1 a1"), [Some(0), Some(1), None, None]);
        assert_eq!(aligned("b2 c3 d4", "a1 b2 x3 d4"), [Some(1), None, Some(3)]);
        assert_eq!(aligned("a2", "a1"), [None]);
    }
}
