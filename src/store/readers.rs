//! The data that downloads are reading, which the collector leaves alone however long they take.
//!
//! A download finds its object while it is live, so it has a grace period in which to make itself known. Only one
//! that outlasts a moment is written down, for the collectors in other processes.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::Notify;
use uuid::Uuid;

use crate::meta::Repository;
use crate::model::DataId;

/// A download is announced between one and two of these after it starts.
const MOMENT: Duration = Duration::from_millis(50);
const LEASE: Duration = Duration::from_secs(20);
/// Also the longest that an ended download stays announced.
const RENEWAL: Duration = Duration::from_secs(1);

/// Cheap to clone.
#[derive(Clone, Default)]
pub struct Readers(Arc<Shared>);

#[derive(Default)]
struct Shared {
    /// How many are reading, and since when anyone has been.
    reading: Mutex<HashMap<DataId, (usize, Instant)>>,
    started: Notify,
}

/// Lasts until it is dropped.
pub(super) struct Reading(Readers, DataId);

impl Readers {
    /// The shortest grace period that leaves a download time to be announced.
    pub const LEAST_GRACE: Duration = Duration::from_millis(200);

    pub fn contains(&self, data: DataId) -> bool {
        self.0.reading.lock().contains_key(&data)
    }

    pub(super) fn begin(&self, data: DataId) -> Reading {
        self.0.reading.lock().entry(data).or_insert_with(|| (0, Instant::now())).0 += 1;
        self.0.started.notify_one();
        Reading(self.clone(), data)
    }

    /// Keeps this process's row up to date, and never returns.
    pub(super) async fn announce(self, meta: Repository) {
        let (gateway, mut announced, mut renewed) = (Uuid::new_v4(), Vec::<DataId>::new(), Instant::now());
        loop {
            if announced.is_empty() && self.0.reading.lock().is_empty() {
                self.0.started.notified().await;
            }
            tokio::time::sleep(MOMENT).await;
            let lasting = self.lasting();
            let news = lasting.iter().any(|data| announced.binary_search(data).is_err());
            if !news && (announced.is_empty() || renewed.elapsed() < RENEWAL) {
                continue;
            }
            match meta.announce_reading(gateway, &lasting, LEASE).await {
                Ok(()) => (announced, renewed) = (lasting, Instant::now()),
                Err(error) => tracing::debug!(%error, "cannot announce the downloads in progress"),
            }
        }
    }

    fn lasting(&self) -> Vec<DataId> {
        let now = Instant::now();
        let old = |(data, (_, since)): (&DataId, &(usize, Instant))| (now - *since >= MOMENT).then_some(*data);
        let mut lasting: Vec<DataId> = self.0.reading.lock().iter().filter_map(old).collect();
        lasting.sort();
        lasting
    }
}

impl Drop for Reading {
    fn drop(&mut self) {
        if let Entry::Occupied(mut entry) = self.0.0.reading.lock().entry(self.1) {
            entry.get_mut().0 -= 1;
            if entry.get().0 == 0 {
                entry.remove();
            }
        }
    }
}
