//! Starts a gateway's background jobs.

use prometheus_client::registry::Registry;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::config::Config;
use crate::store::Store;

pub struct Jobs<'a> {
    pub config: &'a Config,
    pub store: &'a Store,
    /// Names registered here get the prefix `remora_`.
    pub registry: &'a mut Registry,
    /// Cancelled when the gateway stops. A job that has not ended soon after is dropped wherever it is.
    pub stop: &'a CancellationToken,
    pub tasks: &'a TaskTracker,
}

impl Jobs<'_> {
    pub fn start(self) {}
}
