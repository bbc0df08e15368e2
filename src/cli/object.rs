//! `remora object`.

use anyhow::Result;
use clap::Subcommand;

use super::output::{self, Table};
use super::{Session, bucket};
use crate::admin::escape;
use crate::admin::locate::{Location, PlacedBlob};

/// Look into objects
#[derive(Subcommand)]
#[command(after_help = "Examples:
  remora object locate photos 2026/cat.jpg")]
pub enum Command {
    /// Show an object's shard, manifest and sharks
    Locate {
        bucket: String,
        key: String,
        /// A version other than the newest
        #[arg(long)]
        version_id: Option<String>,
    },
}

impl Command {
    pub async fn run(self, session: Session) -> Result<()> {
        match self {
            Self::Locate { bucket, key, version_id } => {
                let version = version_id.map(|id| format!("&version_id={}", escape(&id))).unwrap_or_default();
                let path = format!("{}/location?key={}{version}", bucket::path(&bucket), escape(&key));
                session.show(&session.admin()?.get(&path).await?, location)
            }
        }
    }
}

fn location(object: &Location) -> String {
    let manifest = object.manifest.as_ref().map_or("none: this is a delete marker".into(), |manifest| {
        let (layout, linked) = (output::word(manifest.layout), if manifest.linked { ", linked" } else { "" });
        format!("{} ({layout}{linked}) in vnode {} on shard {}", manifest.data, manifest.vnode.0, manifest.shard)
    });
    let summary = Table::fields([
        ("Key", object.key.to_string()),
        ("Version", object.version_id.to_string()),
        ("Size", output::bytes(object.size)),
        ("Class", object.storage_class.to_string()),
        ("Row", format!("in vnode {} on shard {}", object.vnode.0, object.shard)),
        ("Manifest", manifest),
    ]);
    let row = |blob: &PlacedBlob| {
        let sharks: Vec<_> = blob.sharks.iter().map(|shark| shark.as_str()).collect();
        [output::or_dash(blob.part), blob.id.clone(), output::bytes(blob.length), sharks.join(", ")]
    };
    match object.manifest.as_ref().filter(|manifest| !manifest.blobs.is_empty()) {
        Some(manifest) => {
            format!("{summary}\n{}", Table::new(["PART", "BLOB", "SIZE", "SHARKS"], manifest.blobs.iter().map(row)))
        }
        None => summary.to_string(),
    }
}
