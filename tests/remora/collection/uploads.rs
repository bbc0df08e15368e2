//! What uploads leave behind.

use super::*;

#[tokio::test]
async fn unused_replaced_and_aborted_parts_go_and_those_of_objects_and_open_uploads_stay() {
    let server = manual(Setup::new().await).set("gc.upload_grace", "1h").start().await;
    let s3 = server.bucket("bucket").await;
    let (done, aborted, open) = (
        open_upload(&s3, "bucket/done").await,
        open_upload(&s3, "bucket/aborted").await,
        open_upload(&s3, "bucket/open").await,
    );
    put_part(&s3, "bucket/done", &done, 1, body(1)).await;
    let etag = put_part(&s3, "bucket/done", &done, 1, body(2)).await;
    put_part(&s3, "bucket/done", &done, 2, body(3)).await;
    put_part(&s3, "bucket/aborted", &aborted, 1, body(4)).await;
    put_part(&s3, "bucket/open", &open, 1, body(5)).await;
    let list = format!(
        "<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>{etag}</ETag></Part></CompleteMultipartUpload>"
    );
    let complete = || s3.post("bucket/done").query("uploadId", &done).body(list.clone());
    let first = complete().await.ok().field("ETag");
    s3.delete("bucket/aborted").query("uploadId", &aborted).await.ok();

    collect(&server).await;
    assert_eq!(blobs(&server).len(), 5);
    assert_eq!(complete().await.ok().field("ETag"), first);
    assert_eq!(server.cli("gc status --json").await.json()["backlog"]["uploads"]["bytes"], 3000);
    assert_clean(&server).await;

    server.cli("gc settings --upload-grace 500ms").await.ok();
    assert_eq!(collect(&server).await["uploads"], 2);
    assert_eq!(blobs(&server).len(), 2);
    complete().await.error(404, "NoSuchUpload");
    s3.get("bucket/done").await.ok().has_body(body(2));
    assert_eq!(s3.get("bucket/open").query("uploadId", &open).await.ok().fields("Size"), ["1000"]);
    assert_clean(&server).await;
}

#[tokio::test]
async fn the_upload_of_a_gateway_that_died_is_collected_and_a_slow_one_is_not() {
    let mut server = eager(Setup::new().await).set("gc.lease", "2s").start().await;
    let s3 = server.bucket("bucket").await;
    let bytes = noise(1, 200_000);
    let mut doomed = s3.put("bucket/doomed").body(bytes.clone()).send_head().await;
    doomed.write(&bytes[..150_000]).await;
    eventually("the body has a row", async || server.count("remora_blob").await == 1).await;
    server.restart().await;

    let mut slow = s3.put("bucket/slow").body(bytes.clone()).send_head().await;
    slow.write(&bytes[..150_000]).await;
    eventually("one body is collected", async || server.metric("remora_gc_collected_blobs_total").await == 1.0).await;
    tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    slow.write(&bytes[150_000..]).await;
    slow.reply().await.ok();
    s3.get("bucket/slow").await.ok().has_body(bytes);
    assert_eq!((server.count("remora_blob").await, server.count("remora_upload").await), (1, 0));
}

#[tokio::test]
async fn a_commit_after_the_collector_has_claimed_its_body_fails() {
    let server = manual(Setup::new().await).set("gc.lease", "1h").start().await;
    let s3 = server.bucket("bucket").await;
    let bytes = noise(1, 200_000);
    let mut late = s3.put("bucket/late").body(bytes.clone()).send_head().await;
    late.write(&bytes[..150_000]).await;
    eventually("the body has a row", async || server.count("remora_blob").await == 1).await;
    server.sql("UPDATE remora_upload SET claimed = TRUE").await;
    late.write(&bytes[150_000..]).await;
    late.reply().await.expect(503);

    s3.get("bucket/late").await.error(404, "NoSuchKey");
    collect(&server).await;
    assert_eq!((rows(&server).await, blobs(&server).len()), (0, 0));
}
