//! The behavioural suite: real `remora` processes, driven over loopback.

pub mod harness;

mod accounts;
mod connections;
mod inspection;
mod master_key;
mod quotas;
mod s3;
mod sharks;
mod startup;
mod tls;
