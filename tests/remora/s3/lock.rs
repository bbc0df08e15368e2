//! Object lock.

use super::{Upload, delete_objects};
use crate::harness::{Client, Request, Server, eventually};

const BYPASS: &str = "x-amz-bypass-governance-retention";
const UNTIL: &str = "x-amz-object-lock-retain-until-date";

async fn locking_bucket(server: &Server) -> Client {
    let s3 = server.client();
    s3.put("vault").header("x-amz-bucket-object-lock-enabled", true).await.ok();
    s3
}

/// Returns the version's id.
async fn put_retained(s3: &Client, mode: &str, until: &str) -> String {
    let put = s3.put("vault/k").header("x-amz-object-lock-mode", mode).header(UNTIL, until);
    put.body("retained").await.ok().header("x-amz-version-id")
}

fn set_retention(s3: &Client, mode: &str, year: u32) -> Request {
    let until = format!("<RetainUntilDate>{year}-01-01T00:00:00Z</RetainUntilDate>");
    s3.put("vault/k?retention").body(format!("<Retention><Mode>{mode}</Mode>{until}</Retention>"))
}

#[tokio::test]
async fn nothing_removes_or_shortens_a_compliance_retention() {
    let server = Server::start().await;
    let s3 = locking_bucket(&server).await;
    let id = put_retained(&s3, "COMPLIANCE", "2100-01-01T00:00:00Z").await;
    for request in [
        s3.delete("vault/k").query("versionId", &id),
        set_retention(&s3, "COMPLIANCE", 2099),
        set_retention(&s3, "GOVERNANCE", 2101),
        s3.put("vault/k?retention").body("<Retention/>"),
    ] {
        request.header(BYPASS, true).await.error(403, "AccessDenied");
    }
    let batch = delete_objects(&s3, "vault", &[format!("<Key>k</Key><VersionId>{id}</VersionId>")]);
    assert_eq!(batch.header(BYPASS, true).await.ok().fields("Error/Code"), ["AccessDenied"]);
    set_retention(&s3, "COMPLIANCE", 2101).await.ok();

    s3.put("vault/k").body("newer").await.ok();
    s3.delete("vault/k").await.ok();
    let kept = s3.get("vault/k").query("versionId", &id).await.has_body("retained");
    assert_eq!(kept.header(UNTIL), "2101-01-01T00:00:00.000Z");
}

#[tokio::test]
async fn governance_gives_way_only_to_a_bypass_that_is_permitted() {
    let server = Server::start().await;
    let (s3, other) = (locking_bucket(&server).await, server.account("other").await.s3);
    let statement = serde_json::json!({
        "Effect": "Allow", "Principal": "*", "Action": "s3:DeleteObjectVersion", "Resource": "arn:aws:s3:::vault/*",
    });
    s3.put("vault?policy").json(&serde_json::json!({ "Statement": [statement] })).await.ok();
    let id = put_retained(&s3, "GOVERNANCE", "2100-01-01T00:00:00Z").await;

    s3.delete("vault/k").query("versionId", &id).await.error(403, "AccessDenied");
    other.delete("vault/k").query("versionId", &id).header(BYPASS, true).await.error(403, "AccessDenied");
    set_retention(&s3, "GOVERNANCE", 2099).await.error(403, "AccessDenied");
    s3.put("vault/k?retention").body("<Retention/>").header(BYPASS, true).await.ok();
    s3.get("vault/k?retention").await.error(404, "NoSuchObjectLockConfiguration");
    other.delete("vault/k").query("versionId", &id).await.expect(204);
}

#[tokio::test]
async fn a_retention_ends_at_its_date() {
    let server = Server::start().await;
    let s3 = locking_bucket(&server).await;
    let until = jiff::Timestamp::from_second(jiff::Timestamp::now().as_second() + 3).unwrap();
    let id = put_retained(&s3, "COMPLIANCE", &until.to_string()).await;
    eventually("the version is deleted", async || s3.delete("vault/k").query("versionId", &id).await.status == 204)
        .await;
    assert!(jiff::Timestamp::now() >= until);
}

#[tokio::test]
async fn a_legal_hold_binds_until_it_is_lifted() {
    let server = Server::start().await;
    let s3 = locking_bucket(&server).await;
    let id = s3.put("vault/k").header("x-amz-object-lock-legal-hold", "ON").await.ok().header("x-amz-version-id");
    assert_eq!(s3.get("vault/k?legal-hold").await.ok().field("Status"), "ON");
    s3.delete("vault/k").query("versionId", &id).header(BYPASS, true).await.error(403, "AccessDenied");
    s3.put("vault/k?legal-hold").body("<LegalHold><Status>OFF</Status></LegalHold>").await.ok();
    s3.delete("vault/k").query("versionId", &id).await.expect(204);
}

#[tokio::test]
async fn the_default_retention_covers_puts_copies_and_multipart_uploads() {
    let server = Server::start().await;
    let s3 = locking_bucket(&server).await;
    let rule = "<Rule><DefaultRetention><Mode>GOVERNANCE</Mode><Days>1</Days></DefaultRetention></Rule>";
    let settings = format!(
        "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled>{rule}</ObjectLockConfiguration>"
    );
    s3.put("vault?object-lock").body(settings).await.ok();
    let upload = Upload::start(&s3, "vault/k").await;
    let part = upload.put(1, "part").await;
    for write in [s3.put("vault/source"), s3.copy("vault/source", "vault/k"), upload.complete(&[&part])] {
        let (object, id) = (write.signed().uri().path().to_owned(), write.await.ok().header("x-amz-version-id"));
        assert_eq!(s3.get(&object).query("retention", "").await.ok().field("Mode"), "GOVERNANCE");
        s3.delete(&object).query("versionId", id).await.error(403, "AccessDenied");
    }
}

#[tokio::test]
async fn a_lock_that_could_not_hold_is_refused() {
    let server = Server::start().await;
    let s3 = locking_bucket(&server).await;
    s3.put("plain").await.ok();
    let put = |object, mode| s3.put(object).header("x-amz-object-lock-mode", mode);
    put("plain/k", "COMPLIANCE").header(UNTIL, "2100-01-01T00:00:00Z").await.error(400, "InvalidRequest");
    put("vault/k", "COMPLIANCE").await.error(400, "InvalidArgument");
    put("vault/k", "COMPLIANCE").header(UNTIL, "2000-01-01T00:00:00Z").await.error(400, "InvalidArgument");
    put("vault/k", "FOREVER").header(UNTIL, "2100-01-01T00:00:00Z").await.error(400, "InvalidArgument");
    assert!(s3.keys("plain").await.is_empty() && s3.keys("vault").await.is_empty());
}
