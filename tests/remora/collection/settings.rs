//! What operators see and change.

use super::*;

/// One deleted object and one aborted part.
async fn make_garbage(s3: &Client) {
    s3.put("bucket/key").body(body(1)).await.ok();
    s3.delete("bucket/key").await.ok();
    let upload = open_upload(s3, "bucket/key").await;
    put_part(s3, "bucket/key", &upload, 1, body(2)).await;
    s3.delete("bucket/key").query("uploadId", upload).await.ok();
}

#[tokio::test]
async fn objects_and_uploads_are_switched_off_globally_or_for_a_shard() {
    let server = manual(Setup::new().await).start().await;
    let s3 = server.bucket("bucket").await;
    make_garbage(&s3).await;
    let pass_after = async |change: &str| {
        server.cli(&format!("gc settings {change}")).await.ok();
        let pass = collect(&server).await;
        (pass["objects"].as_u64().unwrap(), pass["uploads"].as_u64().unwrap(), blobs(&server).len())
    };
    assert_eq!(pass_after("--objects off --uploads off").await, (0, 0, 2));
    server.cli("gc settings --reset").await.ok();
    assert_eq!(pass_after("--shard 0 --objects off --uploads off").await, (0, 0, 2));
    assert!(server.cli("gc settings").await.ok().contains("on, but off on shard 0"));
    assert_eq!(pass_after("--shard 0 --uploads on").await, (0, 1, 1));
    assert_eq!(pass_after("--shard 0 --objects on").await, (1, 0, 0));
}

#[tokio::test]
async fn unsafe_settings_are_refused_and_change_nothing() {
    let server = Server::start().await;
    let before = server.cli("gc settings --json").await.json();
    for (change, reason) in [
        ("--objects off --grace 100ms", "cannot be shorter than 200ms"),
        ("--upload-grace 0", "cannot be shorter than 200ms"),
        ("--concurrency 0", "from 1 to 256"),
        ("--shard 7 --objects off", "there is no shard 7"),
        ("--shard 0 --grace 1h", "for one shard"),
    ] {
        server.cli(&format!("gc settings {change}")).await.fails(reason);
    }
    assert_eq!(server.cli("gc settings --json").await.json(), before);
    for command in [&["serve"][..], &["gc", "serve"]] {
        server.remora(command).set("gc.grace", "0").run().await.fails("gc.grace cannot be shorter");
    }
}

#[tokio::test]
async fn status_and_metrics_follow_a_collector_that_runs_alone_and_is_retuned_while_it_runs() {
    let server = manual(Setup::new().await).set("gc.grace", "1h").start().await;
    let mut collector = Process::spawn(server.remora(&["gc", "serve"]).set("REMORA_MASTER_KEY", ""));
    let s3 = server.bucket("bucket").await;
    make_garbage(&s3).await;
    let deleted = server.cli("object deleted bucket --json").await.json();
    let status = server.cli("gc status --json").await.json();
    let backlog = &status["backlog"];
    assert_eq!(
        (&backlog["objects"], &backlog["bytes"], &backlog["overdue_seconds"]),
        (&2.into(), &2000.into(), &0.0.into())
    );
    assert_eq!((&backlog["oldest"], &backlog["first_due"]), (&deleted[0]["deleted_at"], &deleted[0]["expires"]));
    assert_eq!(server.metric("remora_gc_waiting_bytes").await, 2000.0);
    assert_eq!(server.metric("remora_gc_candidates{kind=\"versions\"").await, 1.0);

    server.cli("gc settings --grace 500ms --upload-grace 500ms --concurrency 1").await.ok();
    eventually("the totals show both", async || server.metric("remora_gc_collected_bytes_total").await == 2000.0).await;
    assert!(server.cli("gc status").await.ok().contains(deleted[0]["id"].as_str().unwrap()));
    assert_eq!(server.metric("remora_gc_candidates").await, 0.0);
    assert_eq!(server.metric("remora_gc_errors_total").await, 0.0);
    collector.stop().await;
}

#[tokio::test]
async fn a_failure_is_reported_and_the_work_is_done_later() {
    let server = manual(Setup::new().await).start().await;
    make_garbage(&server.bucket("bucket").await).await;
    let folder = server.data_dir().join("shark/tombstones");
    std::fs::remove_dir(&folder).and_then(|()| std::fs::write(&folder, "")).unwrap();
    tokio::time::sleep(std::time::Duration::from_millis(550)).await;
    server.cli("gc run").await.fails("the pass was not complete");
    assert!(server.metric("remora_gc_errors_total").await >= 1.0);
    assert_eq!(blobs(&server).len(), 2);

    std::fs::remove_file(&folder).and_then(|()| std::fs::create_dir(&folder)).unwrap();
    collect(&server).await;
    assert_eq!((rows(&server).await, blobs(&server).len()), (0, 0));
}

#[tokio::test]
async fn a_nearly_full_disk_shrinks_the_grace_period_to_its_floor() {
    let setup = eager(Setup::new().await).set("gc.grace", "1h").set("gc.tombstone", "1h");
    let mut server = setup.set("gc.low_space_grace", "1s").start().await;
    let s3 = server.bucket("bucket").await;
    make_garbage(&s3).await;
    server.set("shark.reserve", "1000PiB");
    server.restart().await;
    server.await_log("nearly full, so the grace period shrinks to at most 1s").await;
    assert_eq!(server.metric("remora_gc_grace_seconds").await, 1.0);
    await_nothing_left(&server).await;
}
