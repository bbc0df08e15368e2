//! `remora gc serve`: a collector on its own. It needs no master key and has no listener; any gateway reports for it.

use std::time::Duration;

use anyhow::{Result, anyhow, ensure};

use super::{DataDir, signals, wiring};
use crate::config::Config;
use crate::jobs::collector::{Collector, Options, check_grace};
use crate::meta::{self, Repository};
use crate::shark::{Disk, DiskOptions, Fleet};
use crate::store::Readers;

const CATALOG_POLL: Duration = Duration::from_secs(1);

pub async fn serve_collector(config: Config) -> Result<()> {
    let options = options(&config)?;
    let database = DataDir::new(&config.server.data_dir).file(DataDir::DATABASE);
    ensure!(
        !config.meta.urls.is_empty() || database.exists(),
        "there is no {}: give the gateway's --data-dir, or its --meta",
        database.display()
    );
    let meta = Repository::open(wiring::location(&config)?).await?;
    let local = Disk::visit(&config.server.data_dir, DiskOptions { reserve: config.shark.reserve.0 })?;
    let fleet = Fleet::new(wiring::fleet_options(&config, local)?)?;
    fleet.check_cluster(meta.cluster())?;
    follow_catalog(&meta, &fleet).await?;

    let stop = signals::watch(None)?;
    tracing::info!(version = env!("CARGO_PKG_VERSION"), "the collector is running");
    let collector = Collector::new(meta.clone(), fleet.clone(), Readers::default(), options);
    let following = stop.run_until_cancelled(async {
        loop {
            tokio::time::sleep(CATALOG_POLL).await;
            if let Err(error) = follow_catalog(&meta, &fleet).await {
                tracing::debug!(%error, "cannot read the catalog");
            }
        }
    });
    tokio::join!(collector.run(stop.clone()), following);
    Ok(())
}

async fn follow_catalog(meta: &Repository, fleet: &Fleet) -> meta::Result<()> {
    meta.generation().await?;
    fleet.set_members(meta.cluster(), &meta.sharks().await?);
    Ok(())
}

/// Refuses settings that would make collection unsafe.
pub fn options(config: &Config) -> Result<Options> {
    let gc = &config.gc;
    let checked = |name, grace| check_grace(grace).map_err(|problem| anyhow!("gc.{name} {problem}"));
    Ok(Options {
        grace: checked("grace", gc.grace)?,
        upload_grace: checked("upload_grace", gc.upload_grace.unwrap_or(gc.grace))?,
        low_space_grace: checked("low_space_grace", gc.low_space_grace)?,
        tombstone: gc.tombstone,
        interval: gc.interval.0,
        concurrency: gc.concurrency.get(),
    })
}

/// Without a setting it follows the grace period, so that shortening that also frees abandoned uploads sooner.
pub fn lease(config: &Config) -> Duration {
    let following = config.gc.grace.clamp(Duration::from_secs(8), Duration::from_secs(600));
    config.gc.lease.map_or(following, |lease| lease.0)
}
