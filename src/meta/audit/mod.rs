//! The audit's statements. None of them locks anything, and whatever must agree is read in one statement.

mod counters;
mod holders;
mod leaks;

pub use holders::{Holder, Manifests, Standing};
