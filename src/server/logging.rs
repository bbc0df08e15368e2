//! The log, on standard error: lines for people, or JSON for collectors.

use std::io::{IsTerminal, stderr};

use tracing::Level;
use tracing_subscriber::prelude::*;

use super::access_log;
use crate::config::{self, LogFormat};

pub fn start(settings: &config::Log) {
    let filter = settings.level.clone().with_target(access_log::TARGET, Level::INFO);
    let layer = tracing_subscriber::fmt::layer().with_writer(stderr).log_internal_errors(false);
    let layer = match settings.format {
        LogFormat::Text => layer.with_ansi(stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()).boxed(),
        LogFormat::Json => layer.json().flatten_event(true).boxed(),
    };
    tracing_subscriber::registry().with(layer).with(filter).init();
}
