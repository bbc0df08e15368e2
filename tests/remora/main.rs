//! The behavioural suite: real `remora` processes, driven over loopback.

pub mod harness;
mod s3;
mod sharks;
