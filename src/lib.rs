//! Remora, an S3-compatible object server. `docs/design.md` explains the layers.

mod admin;
mod auth;
mod cli;
mod config;
mod import;
mod jobs;
mod meta;
mod model;
mod s3;
mod server;
mod shark;
mod store;

pub use cli::run;
