//! Making, finding and removing buckets.

use crate::harness::Server;

#[tokio::test]
async fn a_bucket_is_made_once_and_removed_only_when_empty() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    s3.put("box/k").body("abc").await.ok();
    s3.put("box").await.ok();
    s3.put("box").header("x-amz-bucket-object-lock-enabled", true).await.error(409, "BucketAlreadyOwnedByYou");
    server.account("other").await.s3.put("box").await.error(409, "BucketAlreadyExists");
    s3.put("Not_A_Name").await.error(400, "InvalidBucketName");

    let head = s3.head("box").await.ok();
    let usage = ["x-rgw-object-count", "x-rgw-bytes-used", "x-amz-bucket-region"].map(|name| head.header(name));
    assert_eq!(usage, ["1", "3", "us-east-1"]);

    s3.delete("box").await.error(409, "BucketNotEmpty");
    s3.delete("box/k").await.expect(204);
    s3.delete("box").await.expect(204);
    let missing = s3.get("box/k").await.error(404, "NoSuchBucket");
    assert_eq!(missing.field("RequestId"), missing.header("x-amz-request-id"));
    assert_eq!(missing.field("BucketName"), "box");
}

#[tokio::test]
async fn buckets_are_listed_in_pages_by_prefix_and_by_region() {
    let server = Server::start().await;
    let s3 = server.bucket("log-a").await;
    let elsewhere =
        "<CreateBucketConfiguration><LocationConstraint>eu-west-1</LocationConstraint></CreateBucketConfiguration>";
    s3.put("log-b").body(elsewhere).await.ok();
    s3.put("pics").await.ok();
    server.account("other").await.s3.put("log-other").await.ok();

    let first = s3.get("?max-buckets=2").await.ok();
    assert_eq!(first.fields("Name"), ["log-a", "log-b"]);
    let second = s3.get("?max-buckets=2").query("continuation-token", first.field("ContinuationToken")).await.ok();
    assert_eq!((second.fields("Name"), second.fields("ContinuationToken")), (vec!["pics".into()], vec![]));
    assert_eq!(s3.get("?prefix=log-").await.ok().fields("Name"), ["log-a", "log-b"]);
    assert_eq!(s3.get("?bucket-region=eu-west-1").await.ok().fields("Name"), ["log-b"]);
    s3.get("?max-buckets=0").await.error(400, "InvalidArgument");
}

#[tokio::test]
async fn the_host_names_the_bucket_under_a_configured_domain_and_nowhere_else() {
    let server = Server::with(&[("s3.domains", "s3.example.com")]).await;
    let s3 = server.bucket("box").await;
    s3.put("dir/k").header("host", "box.s3.example.com:9000").body("hosted").await.ok();
    s3.get("box/dir/k").await.has_body("hosted");
    for host in ["localhost", "s3.example.com"] {
        s3.get("box/dir/k").header("host", host).await.has_body("hosted");
    }
    assert_eq!(s3.get("").header("host", "box.s3.example.com").await.ok().fields("Key"), ["dir/k"]);
}
