//! jobs
pub mod lifecycle;
pub mod mover;
pub mod repair;
