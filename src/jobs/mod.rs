//! jobs
pub mod lifecycle;
pub mod repair;
