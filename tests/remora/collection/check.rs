//! The audit finds each kind of damage, changes nothing unless asked, and mends what it can.

use std::fs;

use super::*;

/// Each finding's kind and subject.
async fn findings(server: &Server, flags: &str) -> Vec<String> {
    let output = server.cli(&format!("check --json {flags}")).await;
    let report: serde_json::Value = serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    let findings = report["findings"].as_array().unwrap();
    assert_eq!(output.code, Some(i32::from(!findings.is_empty())));
    let mut found: Vec<String> = findings
        .iter()
        .map(|it| format!("{} {}", it["kind"].as_str().unwrap(), it["subject"].as_str().unwrap()))
        .collect();
    found.sort();
    found
}

async fn kinds(server: &Server, flags: &str) -> Vec<String> {
    findings(server, flags).await.iter().map(|finding| finding.split(' ').next().unwrap().into()).collect()
}

#[tokio::test]
async fn missing_and_damaged_bytes_are_found_and_their_objects_named() {
    let server = manual(Setup::new().await).start().await;
    let s3 = server.bucket("bucket").await;
    for (key, seed) in [("lost", 1), ("flipped", 2)] {
        s3.put(&format!("bucket/{key}")).body(body(seed)).await.ok();
    }
    let mut files = blobs(&server);
    files.sort();
    s3.put("bucket/inline").body("x").await.ok();
    s3.multipart("bucket/parts", &[body(3), body(4)]).await.ok();
    s3.put("bucket/sealed").header("x-amz-server-side-encryption", "AES256").body(body(5)).await.ok();
    assert!(findings(&server, "--deep").await.is_empty());

    fs::remove_file(&files[0]).unwrap();
    let mut bytes = fs::read(&files[1]).unwrap();
    bytes[500] ^= 1;
    fs::write(&files[1], bytes).unwrap();
    server.sql("DELETE FROM remora_inline; UPDATE remora_part SET end_offset = NULL WHERE number = 2").await;
    let missing = |keys: &[&str]| keys.iter().map(|key| format!("missing_data bucket/{key}")).collect::<Vec<_>>();
    assert_eq!(findings(&server, "").await, missing(&["inline", "lost", "parts"]));
    assert_eq!(findings(&server, "--deep").await, missing(&["flipped", "inline", "lost", "parts"]));
}

#[tokio::test]
async fn leaks_and_wrong_counters_are_found_and_mended_only_on_request() {
    let server = manual(Setup::new().await).start().await;
    let s3 = server.bucket("bucket").await;
    s3.put("bucket/rowless").body(body(1)).await.ok();
    server.sql("DELETE FROM remora_blob").await;
    s3.put("bucket/inline").body("x").await.ok();
    s3.multipart("bucket/parts", &[body(2), body(3)]).await.ok();
    s3.put("bucket/kept").body(body(4)).await.ok();
    s3.copy("bucket/kept", "bucket/link").await.ok();
    collect(&server).await;
    server.sql("DELETE FROM manta_bucket_object WHERE name <> 'kept'").await;

    let expected = ["orphan_blob", "orphan_data", "orphan_data", "orphan_reference", "wrong_counter"];
    for flags in ["", "", "--repair"] {
        assert_eq!(kinds(&server, flags).await, expected);
    }
    collect(&server).await;
    assert!(findings(&server, "--deep").await.is_empty());
    assert_eq!((blobs(&server).len(), server.count("remora_inline").await), (1, 0));
    s3.get("bucket/kept").await.ok().has_body(body(4));
}

#[tokio::test]
async fn a_version_that_lost_its_reference_is_found_and_keeps_its_data() {
    let server = eager(sharded().await).start().await;
    let s3 = server.bucket("bucket").await;
    s3.put("bucket/source").body(body(1)).await.ok();
    s3.copy("bucket/source", "bucket/copy").await.ok();
    s3.delete("bucket/source").await.ok();
    eventually("the source is collected", async || server.count("manta_bucket_deleted_object").await == 0).await;
    server.sql("DELETE FROM remora_link").await;

    assert!(findings(&server, "--repair").await.contains(&"missing_reference bucket/copy".into()));
    collect(&server).await;
    s3.get("bucket/copy").await.ok().has_body(body(1));
}

#[tokio::test]
async fn a_lost_copy_is_handed_to_repair_and_a_silent_shark_is_a_finding() {
    let server = manual(Setup::new().await).start().await;
    let (_well, mut other) = (server.add_shark("well", "a").await, server.add_shark("other", "b").await);
    server.bucket("bucket").await.put("bucket/key").body(body(1)).await.ok();
    fs::remove_file(&blobs(&other)[0]).unwrap();
    assert_eq!(findings(&server, "--repair").await, ["missing_copy bucket/key"]);
    eventually("the copy is back", async || findings(&server, "").await.is_empty()).await;

    other.kill();
    assert_eq!(findings(&server, "").await, ["unchecked shark other"]);
}
