//! Quotas, and the other settings of `remora bucket set`.

use futures_util::future::join_all;
use serde_json::json;

use crate::harness::{Server, noise};

#[tokio::test]
async fn a_bucket_takes_bytes_up_to_its_quota_and_can_always_shrink() {
    let server = Server::start().await;
    let s3 = server.bucket("small").await;
    server.cli("bucket set small --max-bytes 200KiB").await.ok();
    s3.put("small/a").body(noise(1, 200 << 10)).await.ok();
    s3.put("small/b").body("1").await.error(403, "QuotaExceeded");
    s3.copy("small/a", "small/b").await.error(403, "QuotaExceeded");
    let upload = s3.post("small/b?uploads").await.ok().field("UploadId");
    s3.put("small/b?partNumber=1").query("uploadId", upload).body("1").await.error(403, "QuotaExceeded");

    server.cli("bucket set small --max-bytes 10").await.ok();
    s3.put("small/a").body(noise(3, 100 << 10)).await.ok();
    s3.delete("small/a").await.ok();
    s3.put("small/b").body("1234567890").await.ok();
    server.cli("bucket set small --max-bytes none").await.ok();
    s3.put("small/c").body("more").await.ok();
}

#[tokio::test]
async fn racing_writes_do_not_overrun_a_buckets_quota() {
    let server = Server::start().await;
    let s3 = server.bucket("five").await;
    server.cli("bucket set five --max-objects 5").await.ok();
    let replies = join_all((0..24).map(|number| s3.put(&format!("five/{number}")).body("x").into_future())).await;
    assert_eq!(replies.iter().filter(|reply| reply.status == 200).count(), 5);
    assert_eq!(s3.keys("five").await.len(), 5);
}

#[tokio::test]
async fn an_accounts_quota_covers_all_its_buckets() {
    let server = Server::start().await;
    let alice = server.account("alice --max-objects 2 --max-bytes 1MB").await.s3;
    for bucket in ["one", "two"] {
        alice.put(bucket).await.ok();
        alice.put(&format!("{bucket}/a")).body("x").await.ok();
    }
    alice.put("two/b").body("x").await.error(403, "QuotaExceeded");

    let changed = server.cli("account set alice --max-objects 3 --json").await.json();
    assert_eq!(changed["quota"], json!({ "bytes": 1_000_000, "objects": 3 }));
    alice.put("two/b").body("x").await.ok();
}

#[tokio::test]
async fn a_bucket_has_a_default_storage_class_among_those_configured() {
    let server = Server::with(&[("storage.classes", "{ GLACIER = { copies = 1 } }")]).await;
    let s3 = server.bucket("cold").await;
    server.cli("bucket set cold --storage-class TAPE").await.fails("TAPE is not configured");
    server.cli("bucket set cold").await.fails("nothing to change");
    server.cli("bucket set cold --storage-class GLACIER").await.ok();
    s3.put("cold/key").body(noise(1, 100_000)).await.ok();
    assert_eq!(s3.head("cold/key").await.ok().header("x-amz-storage-class"), "GLACIER");
}

#[tokio::test]
async fn the_write_order_decides_which_of_two_overlapping_uploads_stays() {
    let server = Server::start().await;
    let s3 = server.bucket("race").await;
    for (order, winner) in [("commit", "first"), ("start", "second")] {
        server.cli(&format!("bucket set race --write-order {order}")).await.ok();
        let mut first = s3.put("race/key").body("first").header("expect", "100-continue").send_head().await;
        first.reply().await.expect(100);
        s3.put("race/key").body("second").await.ok();
        first.write("first").await;
        first.reply().await.ok();
        s3.get("race/key").await.has_body(winner);
    }
}
