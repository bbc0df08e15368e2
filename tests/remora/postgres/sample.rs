//! Two buckets with a row of every kind, and all that a client can see of them.

use futures_util::future::join_all;

use crate::harness::{Client, noise};

pub const BUCKETS: [&str; 2] = ["plain", "versioned"];

/// The server needs an `s3.min_part_size` of at most 1 KiB.
pub async fn fill(s3: &Client) {
    for bucket in BUCKETS {
        s3.put(bucket).await.ok();
    }
    s3.set_versioning("versioned", "Enabled").await;
    let fill_key = async |bucket: &str, number: u64| {
        let object = format!("{bucket}/folder {}/é'\"\\{number}", number % 3);
        let put = s3.put(&object).header("x-amz-meta-note", "a=>\"b\"").header("x-amz-tagging", "colour=blue");
        put.body(noise(number, 100)).await.ok();
        match number % 6 {
            0 => s3.delete(&object).await.ok(),
            1 => s3.put(&object).header("x-amz-server-side-encryption", "AES256").body(noise(number, 900)).await.ok(),
            2 => s3.multipart(&object, &[noise(number, 2000), noise(number + 1, 10)]).await.ok(),
            3 => {
                s3.put(&object).body(noise(number, 70_000)).await.ok();
                s3.copy(&object, &format!("plain/copy of {bucket} {number}")).await.ok()
            }
            4 => {
                let id = s3.post(&object).query("uploads", "").await.ok().field("UploadId");
                s3.put(&object).query("uploadId", id).query("partNumber", 1).body("a part").await.ok()
            }
            _ => s3.put(&object).await.ok(),
        };
    };
    join_all(BUCKETS.iter().flat_map(|bucket| (0..6).map(|number| fill_key(bucket, number)))).await;
}

pub async fn view(s3: &Client) -> Vec<String> {
    let mut seen = Vec::new();
    for bucket in BUCKETS {
        let usage = s3.head(bucket).await.ok();
        seen.extend(["x-rgw-object-count", "x-rgw-bytes-used"].map(|name| usage.header(name)));
        seen.push(s3.get(bucket).query("delimiter", "/").await.ok().text());
        let versions = s3.get(bucket).query("versions", "").await.ok();
        for version in versions.elements("Version") {
            let get = s3.get(bucket).key(&version.field("Key")).query("versionId", version.field("VersionId"));
            let mut object = get.await.ok();
            for varying in ["date", "x-amz-request-id", "x-amz-id-2"] {
                object.headers.remove(varying);
            }
            let digest = ring::digest::digest(&ring::digest::SHA256, &object.body);
            seen.push(format!("{:?} {digest:?}", object.headers));
        }
        let uploads = s3.get(bucket).query("uploads", "").await.ok();
        for upload in uploads.elements("Upload") {
            let parts = s3.get(bucket).key(&upload.field("Key")).query("uploadId", upload.field("UploadId"));
            seen.push(parts.await.ok().text());
        }
        seen.extend([versions.text(), uploads.text()]);
    }
    seen
}
