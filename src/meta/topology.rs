//! The shards and the vnode map, and how a request finds its database.
//!
//! Each shard records the oldest map epoch that it accepts. A transaction checks it first and a read checks it
//! afterwards, so neither can act on a vnode that has moved away.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;

use super::commit::Committer;
use super::lookup::Finder;
use super::sql::{Column, Connection, Database, Transaction, Value, params};
use super::{Error, Location, Repository, Result};
use crate::model::{ClusterId, Vnode};

/// How long a request waits for a vnode to change hands.
const MOVE_PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Shard {
    pub number: usize,
    pub database: Arc<Database>,
    pub committer: Committer,
    pub finder: Finder,
}

pub(super) struct Topology {
    pub epoch: i64,
    /// Indexed by number. The first also holds the catalog.
    pub shards: Vec<Arc<Shard>>,
    /// Each vnode's shard.
    pub owners: Vec<usize>,
}

impl Shard {
    fn new(number: usize, database: Database) -> Arc<Self> {
        let database = Arc::new(database);
        Arc::new(Self {
            number,
            committer: Committer::start(number, &database),
            finder: Finder::start(&database),
            database,
        })
    }

    /// Begins a transaction for a gateway whose map has this epoch.
    pub async fn begin(&self, epoch: i64) -> Result<Transaction> {
        let transaction = self.database.begin().await?;
        if transaction.epoch > epoch { Err(Error::StaleMap) } else { Ok(transaction) }
    }

    pub async fn read<T: Column>(&self, epoch: i64, sql: &str, params: Vec<Value>) -> Result<Vec<T>> {
        let mut connection = self.database.reader().await?;
        let rows = connection.all(sql, params).await?;
        if accepted_epoch(&mut connection).await? > epoch { Err(Error::StaleMap) } else { Ok(rows) }
    }
}

pub(super) async fn accepted_epoch(connection: &mut Connection) -> Result<i64> {
    if connection.is_postgres() { connection.one("SELECT epoch FROM remora_shard", Vec::new()).await } else { Ok(0) }
}

impl Topology {
    pub fn shard_of(&self, vnode: Vnode) -> &Arc<Shard> {
        &self.shards[self.owners[usize::from(vnode.0)]]
    }

    pub async fn open(location: &Location) -> Result<(ClusterId, Self)> {
        let (mut databases, mut addresses) = (Vec::new(), Vec::new());
        match location {
            Location::Sqlite(path) => {
                databases.push(Database::sqlite(path).await?);
                addresses.push("sqlite".to_owned());
            }
            Location::Postgres { urls, connections } => {
                for url in urls {
                    let options = parse_url(url)?;
                    let address = without_password(&options);
                    let opened = Database::postgres(options, *connections).await;
                    databases.push(opened.map_err(|error| Error::Setup(format!("cannot open {address}: {error}")))?);
                    addresses.push(address);
                }
            }
        }
        let cluster = found_cluster(&databases, &addresses).await?;
        let mut known = Vec::new();
        for (database, address) in databases.into_iter().zip(&addresses) {
            known.push(Shard::new(membership(&database, cluster, address).await?, database));
        }
        Ok((cluster, Self::load(location, cluster, &known).await?))
    }

    /// Reads the map, and opens the shards that are not `known`, which starts with the catalog's.
    async fn load(location: &Location, cluster: ClusterId, known: &[Arc<Shard>]) -> Result<Self> {
        let mut catalog = known[0].database.reader().await?;
        let map = "SELECT epoch, shard FROM remora_cluster CROSS JOIN remora_vnode ORDER BY vnode";
        let map: Vec<(i64, usize)> = catalog.all(map, Vec::new()).await?;
        let addresses: Vec<String> =
            catalog.all("SELECT url FROM remora_shard_address ORDER BY number", Vec::new()).await?;
        if map.len() != usize::from(Vnode::COUNT) || map.iter().any(|(_, shard)| *shard >= addresses.len()) {
            return Err(Error::malformed("the vnode map is incomplete"));
        }
        let mut shards = Vec::new();
        for (number, address) in addresses.iter().enumerate() {
            shards.push(match known.iter().find(|shard| shard.number == number) {
                Some(shard) => shard.clone(),
                None => {
                    let database = open_listed(location, address).await?;
                    if membership(&database, cluster, address).await? != number {
                        return Err(Error::Setup(format!("{address} is not shard {number}")));
                    }
                    Shard::new(number, database)
                }
            });
        }
        Ok(Self { epoch: map[0].0, shards, owners: map.into_iter().map(|(_, shard)| shard).collect() })
    }
}

/// Makes a new installation of empty databases, or returns the one that the first of them belongs to.
async fn found_cluster(databases: &[Database], addresses: &[String]) -> Result<ClusterId> {
    let first = databases.first().ok_or_else(|| Error::Setup("no metadata database is configured".into()))?;
    let mut catalog = first.begin().await?;
    if catalog.is_postgres() {
        catalog.script("LOCK TABLE remora_cluster IN EXCLUSIVE MODE").await?;
    }
    let identity: Option<(ClusterId, usize)> =
        catalog.optional("SELECT cluster_id, number FROM remora_shard", Vec::new()).await?;
    let cluster = match identity {
        Some((cluster, 0)) => cluster,
        Some((_, number)) => {
            return Err(Error::Setup(format!("{} is shard {number}; name shard 0 first", addresses[0])));
        }
        None => {
            if let Some(twice) =
                addresses.iter().find(|address| addresses.iter().filter(|other| other == address).count() > 1)
            {
                return Err(Error::Setup(format!("{twice} is named twice")));
            }
            let cluster = ClusterId::generate();
            catalog.execute("INSERT INTO remora_cluster VALUES ($1, 0, 0)", params![cluster]).await?;
            catalog.execute("INSERT INTO remora_shard VALUES ($1, 0, 0)", params![cluster]).await?;
            let listed = addresses.iter().enumerate().map(|(number, address)| params![number, address]);
            catalog.execute_rows("INSERT INTO remora_shard_address {rows}", listed.collect()).await?;
            let owners = (0..Vnode::COUNT).map(|vnode| params![vnode, usize::from(vnode) % databases.len()]);
            catalog.execute_rows("INSERT INTO remora_vnode {rows}", owners.collect()).await?;
            cluster
        }
    };
    // Until an account exists nothing can have been stored, so an empty database is new and not a lost shard.
    let unused = catalog.optional::<i64>("SELECT 1 FROM remora_account LIMIT 1", Vec::new()).await?.is_none();
    let listed: Vec<(usize, String)> = catalog.all("SELECT number, url FROM remora_shard_address", Vec::new()).await?;
    catalog.commit().await?;
    for (database, address) in databases.iter().zip(addresses).skip(1).filter(|_| unused) {
        if let Some((number, _)) = listed.iter().find(|(_, url)| url == address) {
            let enrol = "INSERT INTO remora_shard SELECT $1, $2, 0 WHERE NOT EXISTS (SELECT 1 FROM remora_shard) ON CONFLICT DO NOTHING";
            database.writer().await?.execute(enrol, params![cluster, *number]).await?;
        }
    }
    Ok(cluster)
}

/// The database's number in this cluster.
async fn membership(database: &Database, cluster: ClusterId, address: &str) -> Result<usize> {
    let identity = database
        .reader()
        .await?
        .optional::<(ClusterId, usize)>("SELECT cluster_id, number FROM remora_shard", Vec::new())
        .await?;
    match identity {
        Some((owner, number)) if owner == cluster => Ok(number),
        Some(_) => Err(Error::Setup(format!("{address} belongs to another cluster"))),
        None => Err(Error::Setup(format!(
            "{address} is empty: add a new shard with `remora shard add`, or restore a lost one"
        ))),
    }
}

/// The catalog holds no passwords, so a shard that this gateway was not told of gets the first database's.
async fn open_listed(location: &Location, address: &str) -> Result<Database> {
    let Location::Postgres { urls, connections } = location else {
        return Err(Error::malformed("SQLite has one shard"));
    };
    let mut options = parse_url(address)?;
    if let Some(password) = parse_url(&urls[0])?.to_url_lossy().password() {
        options = options.password(&percent_encoding::percent_decode_str(password).decode_utf8_lossy());
    }
    Database::postgres(options, *connections).await
}

fn parse_url(url: &str) -> Result<PgConnectOptions> {
    url.parse().map_err(|error| Error::Setup(format!("a metadata URL is not a valid PostgreSQL URL: {error}")))
}

fn without_password(options: &PgConnectOptions) -> String {
    let mut url = options.to_url_lossy();
    let _ = url.set_password(None);
    url.into()
}

impl Repository {
    pub(super) fn topology(&self) -> Arc<Topology> {
        self.0.topology.read().clone()
    }

    /// Reads the vnode map again, unless another task has already got past the epoch `seen`.
    pub(super) async fn reload(&self, seen: i64) -> Result<()> {
        let _turn = self.0.reloading.lock().await;
        let old = self.topology();
        if old.epoch <= seen {
            let new = Topology::load(&self.0.location, self.0.cluster, &old.shards).await?;
            *self.0.topology.write() = Arc::new(new);
        }
        Ok(())
    }

    /// Repeats `attempt` with a newer map for as long as a shard turns it back.
    pub(super) async fn routed<T, F: Future<Output = Result<T>>>(
        &self,
        attempt: impl Fn(Arc<Topology>) -> F,
    ) -> Result<T> {
        let mut first_refusal = None;
        loop {
            let topology = self.topology();
            let epoch = topology.epoch;
            match attempt(topology).await {
                Err(Error::StaleMap) if first_refusal.get_or_insert_with(Instant::now).elapsed() < MOVE_PATIENCE => {}
                outcome => return outcome,
            }
            Box::pin(self.reload(epoch)).await?;
            if self.topology().epoch == epoch {
                tokio::time::sleep(Duration::from_millis(25)).await;
            }
        }
    }

    /// Begins a transaction on the vnode's shard. The vnode stays there until the transaction ends.
    pub(super) async fn begin(&self, vnode: Vnode) -> Result<Transaction> {
        self.routed(|topology| async move { topology.shard_of(vnode).begin(topology.epoch).await }).await
    }

    pub(super) async fn read<T: Column>(&self, vnode: Vnode, sql: &str, params: Vec<Value>) -> Result<Vec<T>> {
        let params = &params;
        self.routed(|topology| async move { topology.shard_of(vnode).read(topology.epoch, sql, params.clone()).await })
            .await
    }
}
