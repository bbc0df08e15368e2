//! Versions and delete markers.

use super::delete_objects;
use crate::harness::Server;

const VERSION: &str = "x-amz-version-id";

#[tokio::test]
async fn a_delete_marker_hides_an_object_until_it_is_removed() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    s3.set_versioning("box", "Enabled").await;
    s3.delete("box/never-put").header("if-match", "*").await.expect(204);
    let first = s3.put("box/k").body("first").await.ok().header(VERSION);
    let second = s3.put("box/k").body("second").await.ok().header(VERSION);
    let marker = s3.delete("box/k").await.expect(204).header(VERSION);

    assert_eq!(s3.get("box/k").await.error(404, "NoSuchKey").header("x-amz-delete-marker"), "true");
    s3.get("box/k").query("versionId", &marker).await.error(405, "MethodNotAllowed");
    assert_eq!(s3.get("box/k").query("versionId", &first).await.has_body("first").header(VERSION), first);
    assert!(s3.keys("box").await.is_empty());
    s3.delete("box").await.error(409, "BucketNotEmpty");
    let history = s3.get("box?versions").await.ok();
    assert_eq!(history.fields("VersionId"), [marker.as_str(), &second, &first]);
    assert_eq!(history.fields("IsLatest"), ["true", "false", "false"]);

    assert_eq!(s3.delete("box/k").query("versionId", &marker).await.ok().header("x-amz-delete-marker"), "true");
    s3.get("box/k").await.has_body("second");
    s3.delete("box/k").query("versionId", &second).await.expect(204);
    s3.get("box/k").await.has_body("first");
    s3.get("box/k").query("versionId", &second).await.error(404, "NoSuchVersion");
    s3.get("box/k?versionId=nonsense").await.error(400, "InvalidArgument");
}

#[tokio::test]
async fn while_versioning_is_suspended_writes_replace_only_the_null_version() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    assert!(!s3.put("box/k").body("before").await.ok().headers.contains_key(VERSION));
    s3.set_versioning("box", "Enabled").await;
    let kept = s3.put("box/k").body("kept").await.ok().header(VERSION);
    s3.get("box/k?versionId=null").await.has_body("before");

    s3.set_versioning("box", "Suspended").await;
    s3.put("box/k").body("suspended").await.ok();
    assert_eq!(s3.get("box/k").await.has_body("suspended").header(VERSION), "null");
    assert_eq!(s3.delete("box/k").await.ok().header(VERSION), "null");
    let history = s3.get("box?versions").await.ok();
    assert_eq!([history.fields("DeleteMarker/VersionId"), history.fields("Version/VersionId")], [["null"], [&kept]]);
}

#[tokio::test]
async fn a_listing_resumes_from_a_version_that_was_deleted_meanwhile() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    s3.set_versioning("box", "Enabled").await;
    for key in ["a", "a", "a", "b", "b"] {
        s3.put("box").key(key).await.ok();
    }
    let (mut request, mut deleted) = (s3.get("box?versions&max-keys=2"), 0);
    loop {
        let page = request.await.ok();
        let entry = |(key, id)| format!("<Key>{key}</Key><VersionId>{id}</VersionId>");
        let entries: Vec<_> = page.fields("Key").into_iter().zip(page.fields("VersionId")).map(entry).collect();
        deleted += delete_objects(&s3, "box", &entries).await.ok().fields("Deleted/Key").len();
        let Some(key) = page.fields("NextKeyMarker").pop() else { break };
        request = s3.get("box?versions&max-keys=2").query("key-marker", key);
        request = request.query("version-id-marker", page.field("NextVersionIdMarker"));
    }
    assert_eq!(deleted, 5);
    s3.delete("box").await.expect(204);
}

#[tokio::test]
async fn each_version_has_tags_of_its_own() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    s3.set_versioning("box", "Enabled").await;
    let old = s3.put("box/k").await.ok().header(VERSION);
    s3.put("box/k").header("x-amz-tagging", "new=1").await.ok();
    let tagging = "<Tagging><TagSet><Tag><Key>old</Key><Value/></Tag></TagSet></Tagging>";
    assert_eq!(s3.put("box/k?tagging").query("versionId", &old).body(tagging).await.ok().header(VERSION), old);
    assert_eq!(s3.get("box/k?tagging").query("versionId", &old).await.ok().fields("Key"), ["old"]);
    assert_eq!(s3.get("box/k?tagging").await.ok().fields("Key"), ["new"]);
}
