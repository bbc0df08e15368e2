//! Byte ranges, as `Range` and `x-amz-copy-source-range` spell them.

use std::ops::Range;

use crate::s3::{Code, Error, Result};

/// The bytes that a `Range` header selects. As HTTP says and AWS does, one that is malformed or lists several ranges
/// selects nothing in particular, and the whole object is sent.
pub fn requested(header: &str, size: u64) -> Result<Option<Range<u64>>> {
    let range = match bounds(header) {
        Some((Some(first), None)) => first..size,
        Some((Some(first), Some(last))) if first <= last => first..last.saturating_add(1).min(size),
        // The last bytes of an empty object are all of it.
        Some((None, Some(length))) if length == 0 || size > 0 => size.saturating_sub(length)..size,
        _ => return Ok(None),
    };
    if range.start < size { Ok(Some(range)) } else { Err(unsatisfiable(header, size)) }
}

/// A copy's range names both ends, and both lie in the source.
pub fn copied(header: &str, size: u64) -> Result<Range<u64>> {
    match bounds(header) {
        Some((Some(first), Some(last))) if first <= last && last < size => Ok(first..last + 1),
        Some((Some(first), Some(last))) if first <= last => Err(unsatisfiable(header, size)),
        _ => Err(Error::argument("x-amz-copy-source-range", "must be bytes=FIRST-LAST, with offsets from zero")),
    }
}

fn bounds(header: &str) -> Option<(Option<u64>, Option<u64>)> {
    let (unit, range) = header.split_once('=')?;
    let (first, last) = range.split_once('-').filter(|_| unit.eq_ignore_ascii_case("bytes"))?;
    let bound = |text: &str| match text.trim() {
        "" => Some(None),
        digits if digits.bytes().all(|byte| byte.is_ascii_digit()) => Some(Some(digits.parse().unwrap_or(u64::MAX))),
        _ => None,
    };
    Some((bound(first)?, bound(last)?))
}

fn unsatisfiable(header: &str, size: u64) -> Error {
    Error::new(Code::InvalidRange, format!("the range does not lie within the object's {size} bytes"))
        .element("RangeRequested", header)
        .element("ActualObjectSize", size)
        .header("content-range", format_args!("bytes */{size}"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn each_form_of_range_selects_its_bytes() {
        for (header, expected) in [
            ("bytes=2-4", Ok(Some(2..5))),
            ("bytes=2-", Ok(Some(2..10))),
            ("bytes=-3", Ok(Some(7..10))),
            ("bytes=-30", Ok(Some(0..10))),
            ("bytes=9-99999999999999999999999", Ok(Some(9..10))),
            ("bytes=10-", Err("InvalidRange")),
            ("bytes=-0", Err("InvalidRange")),
            ("bytes=4-2", Ok(None)),
            ("bytes=0-1,3-4", Ok(None)),
            ("bytes=+1-2", Ok(None)),
            ("lines=1-2", Ok(None)),
        ] {
            assert_eq!(requested(header, 10).map_err(|error| error.code()), expected, "{header}");
        }
        assert_eq!(requested("bytes=-5", 0).unwrap(), None);
    }

    proptest! {
        #[test]
        fn a_selected_range_is_never_empty_or_outside_the_object(
            header in "bytes=([0-9]{0,2}|[0-9]{19,21})[-, ]{1,2}([0-9]{0,2}|[0-9]{19,21})|.{0,12}",
            size in prop_oneof![0..100u64, Just(u64::MAX)],
        ) {
            for range in [requested(&header, size).ok().flatten(), copied(&header, size).ok()].into_iter().flatten() {
                prop_assert!(range.start < range.end && range.end <= size, "{range:?}");
            }
        }

        #[test]
        fn a_range_selects_exactly_the_offsets_between_its_ends(first in 0..40u64, extra in 0..40u64, size in 0..40u64) {
            let selected = requested(&format!("bytes={first}-{}", first + extra), size).ok().flatten();
            let expected: Vec<_> = (0..size).filter(|offset| (first..=first + extra).contains(offset)).collect();
            prop_assert_eq!(selected.into_iter().flatten().collect::<Vec<_>>(), expected);
        }
    }
}
