//! jobs
pub mod lifecycle;
