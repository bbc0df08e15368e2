//! `/v1/buckets/{bucket}/clone`, one page for each request, and deleting a bucket.

use axum::extract::{Path, Query, State};
use axum::routing::{delete, post};
use axum::{Json, Router};
use serde::{Deserialize, Serialize};

use super::buckets::{BucketReport, report};
use super::{Error, Result, Routes, Shared, qualified};
use crate::model::{BucketName, BucketSettings, ObjectKey, Refusal};
use crate::store;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CloneRequest {
    /// The new bucket, in its owner's tenant.
    pub name: BucketName,
    /// `None` for the source's owner.
    pub owner: Option<String>,
    /// Whether the new bucket has been made already.
    #[serde(default)]
    pub resume: bool,
    /// The `next` of the reply before.
    pub after: Option<ObjectKey>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct CloneProgress {
    pub objects: u64,
    pub bytes: u64,
    /// The keys that the new bucket had already.
    pub skipped: u64,
    pub next: Option<ObjectKey>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Deletion {
    #[serde(default)]
    force: bool,
}

pub(super) fn routes() -> Routes {
    Router::new().route("/v1/buckets/{bucket}/clone", post(clone)).route("/v1/buckets/{bucket}", delete(remove))
}

async fn clone(
    State(admin): Shared,
    Path(source): Path<String>,
    Json(request): Json<CloneRequest>,
) -> Result<Json<CloneProgress>> {
    let source = admin.bucket(&source).await?;
    let owner = admin.account(&request.owner.unwrap_or_else(|| source.owner.to_string())).await?;
    let name = qualified(&owner.tenant, &request.name);
    let target = if request.resume || request.after.is_some() {
        admin.bucket(&name).await?
    } else {
        // Nothing that grants access, expires objects or locks them comes along unasked.
        let BucketSettings { location, versioning, write_order, encryption, storage_class, tags, .. } =
            source.settings.clone();
        let settings =
            BucketSettings { location, versioning, write_order, encryption, storage_class, tags, ..Default::default() };
        let taken = |_| Error::conflict(format!("the bucket {name} already exists; --resume goes on with a clone"));
        admin.store.create_bucket(&owner, request.name, settings).await?.map_err(taken)?
    };
    if target.id == source.id || target.owner != owner.id {
        return Err(Error::conflict(format!("{name} is the source itself, or belongs to another account")));
    }
    let page = admin.store.clone_objects(&source, &target, request.after.as_deref().unwrap_or_default()).await?;
    Ok(Json(CloneProgress { objects: page.objects, bytes: page.bytes, skipped: page.skipped, next: page.next }))
}

/// Answers with the bucket as it was.
async fn remove(
    State(admin): Shared,
    Path(name): Path<String>,
    Query(Deletion { force }): Query<Deletion>,
) -> Result<Json<BucketReport>> {
    let bucket = admin.bucket(&name).await?;
    let before = report(&admin, &bucket).await?;
    let deleted =
        if force { admin.store.force_delete_bucket(&bucket).await } else { admin.store.delete_bucket(&bucket).await };
    deleted.map(|()| Json(before)).map_err(|error| match error {
        store::Error::Refused(Refusal::BucketNotEmpty) => {
            Error::conflict(format!("{name} is not empty; --force deletes it with all that it holds"))
        }
        store::Error::Refused(lock @ (Refusal::Retained(_) | Refusal::LegalHold)) => {
            Error::conflict(format!("{name} holds a locked version: {lock}"))
        }
        other => other.into(),
    })
}
