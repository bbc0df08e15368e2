//! Takes a data directory from SQLite to PostgreSQL.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::{DataDir, wiring};
use crate::config::Config;
use crate::meta;

const RETIRED: &str = "metadata.db.migrated";

#[derive(Serialize)]
pub struct Migrated {
    /// For each table.
    pub rows: BTreeMap<String, u64>,
    /// Where the SQLite database is now.
    pub retired: PathBuf,
}

pub async fn migrate(config: &Config, url: &str, progress: impl Fn(&str, u64)) -> Result<Migrated> {
    let directory = DataDir::new(&config.server.data_dir);
    let file = directory.file(DataDir::DATABASE);
    ensure!(file.exists(), "there is no {} to migrate; --data-dir names the server's directory", file.display());
    let _lock = directory.lock()?;
    let rows = meta::migrate(&file, url, wiring::meta_limits(config), progress).await?;
    // A server that was started on the old rows would collect blobs that the new ones still name.
    directory.rename(DataDir::DATABASE, RETIRED)?;
    // The log outlives the last connection only if some other program has the database open.
    let log = format!("{}-wal", DataDir::DATABASE);
    if directory.file(&log).exists() {
        directory.rename(&log, &format!("{RETIRED}-wal"))?;
    }
    Ok(Migrated { rows, retired: directory.file(RETIRED) })
}
