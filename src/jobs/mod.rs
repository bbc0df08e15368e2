//! jobs
pub mod check;
pub mod collector;
pub mod lifecycle;
pub mod mover;
pub mod repair;
