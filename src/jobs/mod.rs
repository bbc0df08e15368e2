//! jobs
pub mod lifecycle;
pub mod repair;
pub mod mover;
