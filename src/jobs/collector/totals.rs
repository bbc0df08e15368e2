//! What has been collected. All collectors add to one record in the catalog, so any gateway can report for them.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::meta::{Repository, Result};
use crate::model::{ObjectId, Timestamp};

/// How often a collector with nothing to do says that it is alive, and a lasting error is logged again.
const HEARTBEAT: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Totals {
    /// Deleted versions.
    pub objects: u64,
    /// Finalized multipart uploads.
    pub uploads: u64,
    /// Blobs of which every copy is a tombstone.
    pub blobs: u64,
    /// The size of those, and of inline data.
    pub bytes: u64,
    /// The size of the tombstones that were unlinked, counting each copy.
    pub unlinked_bytes: u64,
    pub errors: u64,
    /// The version that was collected last.
    pub last_id: Option<ObjectId>,
    pub last_error: Option<Failure>,
    /// When a collector last got through the deleted versions without an error.
    pub last_pass: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub at: Timestamp,
    pub message: String,
}

impl Totals {
    pub(super) fn add(&mut self, later: &Self) {
        *self = Self {
            objects: self.objects + later.objects,
            uploads: self.uploads + later.uploads,
            blobs: self.blobs + later.blobs,
            bytes: self.bytes + later.bytes,
            unlinked_bytes: self.unlinked_bytes + later.unlinked_bytes,
            errors: self.errors + later.errors,
            last_id: later.last_id.or(self.last_id),
            last_error: later.last_error.clone().or(self.last_error.take()),
            last_pass: later.last_pass.max(self.last_pass),
        };
    }

    pub(super) fn fail(&mut self, message: String) {
        self.errors += 1;
        self.last_error = Some(Failure { at: Timestamp::now(), message });
    }
}

/// One collector's part of the totals, until it is saved.
#[derive(Default)]
pub(super) struct Ledger {
    unsaved: Mutex<Totals>,
    /// When it last was. Held while saving, so that a report counts nothing twice and misses nothing.
    saved: tokio::sync::Mutex<Option<Instant>>,
    logged: Mutex<Vec<(String, Instant)>>,
}

impl Ledger {
    pub fn add(&self, step: &Totals) {
        self.unsaved.lock().add(step);
    }

    /// Whether the log should have this error, which it should not at every pass.
    pub fn is_news(&self, message: &str) -> bool {
        let mut logged = self.logged.lock();
        logged.retain(|(_, at)| at.elapsed() < HEARTBEAT);
        let news = logged.iter().all(|(known, _)| known != message);
        logged.extend(news.then(|| (message.to_owned(), Instant::now())));
        news
    }

    pub async fn save(&self, meta: &Repository) {
        let mut saved = self.saved.lock().await;
        let idle = Totals { last_pass: None, ..self.unsaved.lock().clone() } == Totals::default();
        if idle && (saved.is_some_and(|at| at.elapsed() < HEARTBEAT) || self.unsaved.lock().last_pass.is_none()) {
            return;
        }
        let mut step = std::mem::take(&mut *self.unsaved.lock());
        match meta.add_collected(|totals: &mut Totals| totals.add(&step)).await {
            Ok(()) => *saved = Some(Instant::now()),
            Err(error) => {
                tracing::debug!(%error, "cannot save the collector's totals");
                let mut unsaved = self.unsaved.lock();
                step.add(&unsaved);
                *unsaved = step;
            }
        }
    }

    /// Of all collectors there have been.
    pub async fn totals(&self, meta: &Repository) -> Result<Totals> {
        let _saving = self.saved.lock().await;
        let mut totals: Totals = meta.collected().await?;
        totals.add(&self.unsaved.lock());
        Ok(totals)
    }
}
