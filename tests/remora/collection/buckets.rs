//! Cloning buckets, and deleting full ones.

use futures_util::future::join_all;

use super::*;

#[tokio::test]
async fn a_clone_has_the_current_objects_as_they_are_and_outlives_its_source() {
    let server = eager(Setup::new().await).start().await;
    let s3 = server.bucket("source").await;
    let owner = server.account("owner").await.s3;
    s3.set_versioning("source", "Enabled").await;
    s3.put("source/blob").body(body(1)).await.ok();
    let put = s3.put("source/blob").header("x-amz-meta-colour", "red").header("x-amz-acl", "public-read");
    put.body(body(2)).await.ok();
    s3.put("source/sealed").header("x-amz-server-side-encryption", "AES256").body("secret").await.ok();
    s3.put("source/deleted").body("gone").await.ok();
    s3.delete("source/deleted").await.ok();
    let original = s3.head("source/blob").await.ok();

    let cloned = server.cli("bucket clone source twin --owner owner --json").await.json();
    assert_eq!((&cloned["objects"], &cloned["bytes"], blobs(&server).len()), (&2.into(), &1006.into(), 2));
    server.cli("bucket clone source twin").await.fails("--resume");
    server.cli("bucket clone source source --resume").await.fails("the source itself");
    owner.put("twin/sealed").body("changed").await.ok();
    s3.put("source/later").header("x-amz-server-side-encryption", "AES256").body("secret").await.ok();
    let resumed = server.cli("bucket clone source twin --owner owner --resume --json").await.json();
    assert_eq!((&resumed["objects"], &resumed["skipped"]), (&1.into(), &2.into()));

    server.cli("bucket delete source --force").await.ok();
    eventually("the source is forgotten", async || server.count("manta_bucket_deleted_bucket").await == 0).await;
    eventually("its records are collected", async || server.count("manta_bucket_deleted_object").await == 0).await;
    assert_eq!(owner.keys("twin").await, ["blob", "later", "sealed"]);
    owner.get("twin/later").await.ok().has_body("secret");
    owner.get("twin/sealed").await.ok().has_body("changed");
    let copy = owner.get("twin/blob").await.ok().has_body(body(2));
    for header in ["etag", "last-modified", "x-amz-meta-colour"] {
        assert_eq!(copy.header(header), original.header(header));
    }
    owner.anonymous().get("twin/blob").await.error(403, "AccessDenied");
    assert_clean(&server).await;
}

#[tokio::test]
async fn a_forced_delete_frees_the_name_at_once_and_everything_else_later() {
    let server = eager(Setup::new().await).start().await;
    let s3 = server.bucket("bucket").await;
    s3.set_versioning("bucket", "Enabled").await;
    // More of both current and noncurrent versions than one batch holds, and than one page of a clone.
    for round in 0..11 {
        let put = async |number| s3.put(&format!("bucket/{}", number + round / 2 * 100)).body("x").await.ok();
        join_all((0..100).map(put)).await;
    }
    s3.put("bucket/blob").body(body(1)).await.ok();
    s3.delete("bucket/blob").await.ok();
    put_part(&s3, "bucket/open", &open_upload(&s3, "bucket/open").await, 1, body(2)).await;
    assert_eq!(server.cli("check --json").await.json()["checked"]["objects"], 1102);
    assert_eq!(server.cli("bucket clone bucket twin --json").await.json()["objects"], 600);

    server.cli("bucket delete bucket").await.fails("--force");
    for bucket in ["bucket", "twin"] {
        server.cli(&format!("bucket delete {bucket} --force")).await.ok();
    }
    s3.get("bucket/0").await.error(404, "NoSuchBucket");
    assert!(server.bucket("bucket").await.keys("bucket").await.is_empty());
    await_nothing_left(&server).await;
    eventually("the buckets are forgotten", async || server.count("manta_bucket_deleted_bucket").await == 0).await;
    assert_eq!(server.count("remora_bucket_index").await, 1);
}

async fn locked_bucket(server: &Server, name: &str) -> Client {
    let s3 = server.client();
    s3.put(name).header("x-amz-bucket-object-lock-enabled", "true").await.ok();
    s3
}

#[tokio::test]
async fn object_lock_holds_against_a_forced_delete_until_it_ends() {
    let server = manual(Setup::new().await).start().await;
    let s3 = locked_bucket(&server, "vault").await;
    let held = s3.put("vault/held").header("x-amz-object-lock-legal-hold", "ON").body("x").md5().await.ok();
    s3.delete("vault/held").await.ok();
    server.cli("bucket delete vault --force").await.fails("legal hold");
    let lift = s3.put("vault/held?legal-hold").query("versionId", held.header("x-amz-version-id"));
    lift.body("<LegalHold><Status>OFF</Status></LegalHold>").md5().await.ok();

    let retain = |until: &str| {
        let body = format!("<Retention><Mode>GOVERNANCE</Mode><RetainUntilDate>{until}</RetainUntilDate></Retention>");
        s3.put("vault/retained?retention").header("x-amz-bypass-governance-retention", "true").body(body).md5()
    };
    s3.put("vault/retained").body("x").await.ok();
    retain("2999-01-01T00:00:00Z").await.ok();
    server.cli("bucket delete vault --force").await.fails("retains the version until 2999");
    s3.put("vault/still-open").body("x").await.ok();

    retain(&(jiff::Timestamp::now() + std::time::Duration::from_secs(2)).to_string()).await.ok();
    eventually("the retention ends", async || server.cli("bucket delete vault --force").await.code == Some(0)).await;
}

#[tokio::test]
async fn of_a_forced_delete_and_a_lock_that_race_only_one_succeeds() {
    let server = manual(sharded().await).start().await;
    for round in 0..12 {
        let name = format!("vault-{round}");
        let s3 = locked_bucket(&server, &name).await;
        s3.put(&format!("{name}/key")).body("x").await.ok();
        let hold = s3.put(&format!("{name}/key?legal-hold")).body("<LegalHold><Status>ON</Status></LegalHold>").md5();
        let delete = async {
            tokio::time::sleep(std::time::Duration::from_micros(round * 400)).await;
            server.admin().delete(&format!("v1/buckets/{name}?force=true")).await
        };
        let (held, deleted) = tokio::join!(hold.into_future(), delete);
        assert!(matches!((held.status, deleted.status), (200, 409) | (404, 200)), "{} {}", held.text(), deleted.text());
    }
}
