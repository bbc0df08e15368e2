//! A copy of a running SQLite database as of one moment, and the blobs that such a copy needs.

use std::path::Path;
use std::time::Duration;

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection};

use super::bodies::BLOB_COLUMNS;
use super::sql::params;
use super::{Error, Repository, Result};
use crate::model::{Blob, BlobId};

/// Blobs that are not yet whole, or that the collector has begun on, belong to no object.
const NEEDED: &str = "FROM remora_blob WHERE length > 0 AND sharks IS NOT NULL";

impl Repository {
    /// Writes `source` to the new file `target`, in one read transaction that holds up no writer. Nothing is migrated.
    pub async fn snapshot(source: &Path, target: &Path) -> Result<()> {
        let target = std::path::absolute(target).ok().and_then(|path| path.into_os_string().into_string().ok());
        let target = target.ok_or_else(|| Error::Setup("the path of the copy is not UTF-8".into()))?;
        // The target inherits the permission to create files.
        let options = SqliteConnectOptions::new().filename(source).create_if_missing(true);
        let mut connection =
            options.busy_timeout(Duration::from_secs(30)).disable_statement_logging().connect().await?;
        sqlx::query("VACUUM INTO $1").bind(target).execute(&mut connection).await?;
        Ok(connection.close().await?)
    }

    /// The total length of [`Self::needed_blobs`].
    pub async fn needed_bytes(&self) -> Result<u64> {
        self.catalog().await?.one(&format!("SELECT coalesce(sum(length), 0) {NEEDED}"), Vec::new()).await
    }

    /// The next blobs in the order of their ids, in a database of one shard.
    pub async fn needed_blobs(&self, after: Option<BlobId>, limit: usize) -> Result<Vec<Blob>> {
        let (data, index) = after.map_or((uuid::Uuid::nil(), 0), |blob| (blob.data.0, blob.index));
        let sql =
            format!("SELECT {BLOB_COLUMNS} {NEEDED} AND (data_id, slice) > ($1, $2) ORDER BY data_id, slice LIMIT $3");
        self.catalog().await?.all(&sql, params![data, index, limit]).await
    }
}
