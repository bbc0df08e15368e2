//! This gateway's view of the catalog, which is never more than [`STALENESS`] old.
//!
//! A poll of the catalog's generation renews the view. If the polls stop succeeding, lookups go to the database.
//! Misses are not cached, so what another gateway has just made is found at once.

use std::borrow::Borrow;
use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::RwLock;

use super::{Result, Store};
use crate::model::{Account, AccountId, Bucket, BucketName, Credential, Tenant};

pub const STALENESS: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(200);
const MOST_ENTRIES: usize = 20_000;

#[derive(Default)]
pub(super) struct Cache {
    view: RwLock<View>,
    /// Held during a refresh, so that an older answer never replaces a newer one.
    refreshing: tokio::sync::Mutex<()>,
}

#[derive(Default)]
pub(super) struct View {
    generation: Option<i64>,
    valid_until: Option<Instant>,
    /// Counts the times that the view was dropped, so a row that was read before is not cached after.
    drops: u64,
    pub credentials: Table<String, Credential>,
    pub accounts: Table<AccountId, Account>,
    pub buckets: Table<(Tenant, BucketName), Bucket>,
}

pub(super) type Table<K, V> = HashMap<K, Arc<V>>;

/// Picks one table of the view, for reading and for writing.
pub(super) type Selector<K, V> = (fn(&View) -> &Table<K, V>, fn(&mut View) -> &mut Table<K, V>);

impl Cache {
    pub async fn get<K, Q, V, F>(
        &self,
        table: Selector<K, V>,
        key: &Q,
        load: impl FnOnce() -> F,
    ) -> Result<Option<Arc<V>>>
    where
        K: Borrow<Q> + Hash + Eq,
        Q: ToOwned<Owned = K> + Hash + Eq + ?Sized,
        F: Future<Output = Result<Option<V>>>,
    {
        let drops = {
            let view = self.view.read();
            if let Some(found) = table.0(&view).get(key).filter(|_| view.valid_until > Some(Instant::now())) {
                return Ok(Some(found.clone()));
            }
            view.drops
        };
        let Some(loaded) = Box::pin(load()).await?.map(Arc::new) else { return Ok(None) };
        let mut view = self.view.write();
        if view.drops == drops {
            let table = table.1(&mut view);
            if table.len() >= MOST_ENTRIES {
                table.clear();
            }
            table.insert(key.to_owned(), loaded.clone());
        }
        Ok(Some(loaded))
    }

    fn drop_view(&self) {
        let mut view = self.view.write();
        *view = View {
            generation: view.generation,
            valid_until: view.valid_until,
            drops: view.drops + 1,
            ..View::default()
        };
    }
}

impl Store {
    /// Catches up with the catalog now.
    pub async fn refresh(&self) -> Result<()> {
        let cache = &self.0.cache;
        let _turn = cache.refreshing.lock().await;
        let asked = Instant::now();
        let generation = Some(self.meta().generation().await?);
        if cache.view.read().generation != generation {
            self.fleet().set_members(self.meta().cluster(), &self.meta().sharks().await?);
            cache.drop_view();
        }
        let mut view = cache.view.write();
        (view.generation, view.valid_until) = (generation, Some(asked + STALENESS));
        Ok(())
    }

    /// Runs a change to the catalog, which this gateway sees at once whether or not it is known to have worked.
    pub(super) async fn changing<T, E: Into<super::Error>>(
        &self,
        change: impl Future<Output = Result<T, E>>,
    ) -> Result<T> {
        let outcome = change.await;
        self.0.cache.drop_view();
        outcome.map_err(Into::into)
    }

    pub(super) fn watch_catalog(&self) {
        let shared = Arc::downgrade(&self.0);
        tokio::spawn(async move {
            let mut reachable = true;
            loop {
                tokio::time::sleep(POLL_INTERVAL).await;
                let Some(store) = shared.upgrade().map(Self) else { return };
                let outcome = store.refresh().await;
                match &outcome {
                    Err(error) if reachable => tracing::warn!(%error, "cannot read the catalog"),
                    Ok(()) if !reachable => tracing::info!("the catalog is back"),
                    _ => {}
                }
                reachable = outcome.is_ok();
            }
        });
    }
}
