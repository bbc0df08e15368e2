//! Opens a database with the settings that the invariants need, and migrates it.

use std::path::Path;
use std::time::Duration;

use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::pool::PoolOptions;
use sqlx::postgres::PgConnectOptions;
use sqlx::sqlite::{SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection as _, Executor, PgPool, SqlSafeStr, SqlitePool};

use super::{Connection, Transaction};
use crate::meta::{Error, Result};

/// Each migration's name and its text for PostgreSQL and for SQLite. Its place in the list is its version.
const MIGRATIONS: &[(&str, &str, &str)] = &[(
    "schema",
    include_str!("../../../migrations/postgres/0001_schema.sql"),
    include_str!("../../../migrations/sqlite/0001_schema.sql"),
)];

/// Every statement is written for an index. A plan made while a table was still small would otherwise go on
/// scanning it. And a commit must be synced whatever the server's default is.
const POSTGRES_SESSION: &str = "
    SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_bitmapscan = off;
    SET jit = off; SET client_min_messages = warning;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'";

const CACHED_STATEMENTS: usize = 400;

pub(in crate::meta) enum Database {
    Postgres(PgPool),
    /// SQLite has one writer at a time, so writers queue for one connection instead of polling for its lock.
    Sqlite {
        writer: SqlitePool,
        readers: SqlitePool,
    },
}

impl Database {
    pub async fn sqlite(path: &Path) -> Result<Self> {
        let options = SqliteConnectOptions::new()
            .filename(path)
            .statement_cache_capacity(CACHED_STATEMENTS)
            .row_buffer_size(1024)
            .busy_timeout(Duration::from_secs(30))
            .disable_statement_logging();
        let writing = options
            .clone()
            .create_if_missing(true)
            .auto_vacuum(SqliteAutoVacuum::Incremental)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .pragma("fullfsync", "ON")
            .pragma("cache_size", "-16384")
            .pragma("temp_store", "MEMORY")
            .pragma("wal_autocheckpoint", "8192")
            .pragma("journal_size_limit", "67108864");
        let writer = pool(1, Duration::from_secs(60)).connect_with(writing).await?;
        migrator(|(_, _, sqlite)| sqlite).run(&writer).await.map_err(migration_error)?;
        let reading = options.pragma("query_only", "ON").pragma("mmap_size", "1099511627776");
        Ok(Self::Sqlite { writer, readers: pool(4, Duration::from_secs(60)).connect_lazy_with(reading) })
    }

    pub async fn postgres(options: PgConnectOptions, connections: u32) -> Result<Self> {
        let options = options.statement_cache_capacity(CACHED_STATEMENTS).disable_statement_logging();
        // A pool hides why it cannot connect, and the migrator's lock belongs to one session.
        let mut first = options.connect().await?;
        let encoding: String = sqlx::query_scalar("SHOW server_encoding").fetch_one(&mut first).await?;
        if encoding != "UTF8" {
            return Err(Error::Setup(format!("the database's encoding is {encoding}; create it with ENCODING 'UTF8'")));
        }
        migrator(|(_, postgres, _)| postgres).run_direct(None, &mut first, false).await.map_err(migration_error)?;
        first.close().await?;
        let pool = pool::<sqlx::Postgres>(connections, Duration::from_secs(5))
            .after_connect(|connection, _| {
                Box::pin(async move { connection.execute(POSTGRES_SESSION).await.map(drop) })
            })
            // A connection that has rested may have been cut by a restart or a failover.
            .before_acquire(|connection, state| {
                Box::pin(async move { Ok(state.idle_for < Duration::from_secs(1) || connection.ping().await.is_ok()) })
            });
        Ok(Self::Postgres(pool.connect_lazy_with(options)))
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self, Self::Postgres(_))
    }

    /// A connection for reading. Each statement sees all that was committed before it began.
    pub async fn reader(&self) -> Result<Connection> {
        Ok(match self {
            Self::Postgres(pool) => Connection::Postgres(pool.acquire().await?),
            Self::Sqlite { readers, .. } => Connection::Sqlite(readers.acquire().await?),
        })
    }

    /// A connection that may write. On SQLite there is one, so never ask for a second while holding it.
    pub async fn writer(&self) -> Result<Connection> {
        match self {
            Self::Postgres(_) => self.reader().await,
            Self::Sqlite { writer, .. } => Ok(Connection::Sqlite(writer.acquire().await?)),
        }
    }

    pub async fn begin(&self) -> Result<Transaction> {
        Transaction::begin(self.writer().await?).await
    }

    pub async fn close(&self) {
        match self {
            Self::Postgres(pool) => pool.close().await,
            Self::Sqlite { writer, readers } => {
                readers.close().await;
                writer.close().await;
            }
        }
    }
}

fn pool<D: sqlx::Database>(connections: u32, patience: Duration) -> PoolOptions<D> {
    PoolOptions::new()
        .max_connections(connections)
        .acquire_timeout(patience)
        .test_before_acquire(false)
        .max_lifetime(None)
}

fn migrator(dialect: fn((&'static str, &'static str, &'static str)) -> &'static str) -> Migrator {
    let migrations = MIGRATIONS.iter().zip(1..).map(|(migration, version)| {
        Migration::new(version, migration.0.into(), MigrationType::Simple, dialect(*migration).into_sql_str(), false)
    });
    Migrator::with_migrations(migrations.collect())
}

fn migration_error(error: MigrateError) -> Error {
    Error::Setup(match error {
        MigrateError::VersionMissing(version) => format!(
            "the database has schema version {version}, and this release knows up to {}; run a newer release",
            MIGRATIONS.len()
        ),
        other => format!("cannot migrate the database: {other}"),
    })
}
