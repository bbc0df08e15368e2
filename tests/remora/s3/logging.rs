//! Server access logging.

use std::time::Duration;

use serde_json::json;

use super::delete_objects;
use crate::harness::{Client, Request, Server, eventually};

fn log_to(s3: &Client, source: &str, target: &str, more: &str) -> Request {
    let enabled = format!("<TargetBucket>{target}</TargetBucket><TargetPrefix>log/</TargetPrefix>{more}");
    s3.put(source)
        .query("logging", "")
        .body(format!("<BucketLoggingStatus><LoggingEnabled>{enabled}</LoggingEnabled></BucketLoggingStatus>"))
}

/// The fields of each delivered line. The time and the quoted texts are one field each.
async fn delivered(s3: &Client) -> Vec<Vec<String>> {
    let mut text = String::new();
    for key in s3.keys("logs").await {
        text += &s3.get("logs").key(&key).await.ok().text();
    }
    let fields = |line: &str| {
        let pieces = line.split(['"', '[', ']']).enumerate();
        pieces
            .flat_map(|(n, piece)| if n % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() })
            .map(String::from)
            .collect()
    };
    text.lines().map(fields).collect()
}

#[tokio::test]
async fn each_request_is_a_line_that_holds_no_secret_and_cannot_forge_another() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    s3.put("logs").await.ok();
    log_to(&s3, "box", "logs", "").await.ok();

    let put = s3.put("box/a b\nforged").header("user-agent", "x\" y").header("x-amz-acl", "public-read").body("abc");
    let id = put.await.ok().header("x-amz-request-id");
    s3.anonymous().get("box/a b\nforged").await.ok();
    s3.with_key("NOBODY", "secret").get("box").await.expect(403);
    s3.copy("box/a b\nforged", "box/copy").await.ok();
    let url = s3.get("box/copy").presign(Duration::from_secs(60));
    Client::http_builder().build().unwrap().get(&url).send().await.unwrap();
    delete_objects(&s3, "box", &["<Key>copy</Key>".into()]).await.ok();
    eventually("the log is delivered", async || delivered(&s3).await.len() >= 8).await;

    let lines = delivered(&s3).await;
    assert!(lines.iter().all(|fields| fields.len() == 26), "{lines:?}");
    // The operation, key, status, error, object size, kind of signature, and whether an ACL was needed.
    let summaries: Vec<_> =
        lines.iter().map(|fields| [6, 7, 9, 10, 12, 21, 25].map(|n| &*fields[n]).join(" ")).collect();
    let expected = [
        "REST.PUT.OBJECT a%20b%0Aforged 200 - 3 AuthHeader Yes",
        "REST.GET.OBJECT a%20b%0Aforged 200 - 3 - Yes",
        "REST.GET.BUCKET - 403 InvalidAccessKeyId - - -",
        "REST.COPY.OBJECT_GET a%20b%0Aforged 200 - - AuthHeader -",
        "REST.COPY.OBJECT copy 200 - 3 AuthHeader -",
        "REST.GET.OBJECT copy 200 - 3 QueryString -",
        "BATCH.DELETE.OBJECT copy 204 - - AuthHeader -",
        "REST.POST.MULTI_OBJECT_DELETE - 200 - - AuthHeader -",
    ];
    assert_eq!(summaries, expected);
    assert_eq!([&lines[0][3], &lines[0][5], &lines[0][16]], ["127.0.0.1", &id, "x%22 y"]);
    let signature = &url.split_once("X-Amz-Signature=").unwrap().1[..64];
    assert!(lines[5][8].contains("X-Amz-Signature=XXXX") && !lines[5][8].contains(signature));
}

#[tokio::test]
async fn a_stopping_server_delivers_what_the_targets_policy_does_not_deny() {
    let mut server = Server::start().await;
    let alice = server.account("alice").await;
    let s3 = &alice.s3;
    let format = "<PartitionedPrefix><PartitionDateSource>EventTime</PartitionDateSource></PartitionedPrefix>";
    s3.put("logs").await.ok();
    let statement = json!({
        "Effect": "Deny", "Principal": { "Service": "logging.s3.amazonaws.com" }, "Action": "s3:PutObject",
        "Resource": "arn:aws:s3:::logs/*", "Condition": { "ArnLike": { "aws:SourceArn": "arn:aws:s3:::denied" } },
    });
    s3.put("logs?policy").json(&json!({ "Statement": [statement] })).await.ok();
    for source in ["allowed", "denied"] {
        s3.put(source).await.ok();
        log_to(s3, source, "logs", &format!("<TargetObjectKeyFormat>{format}</TargetObjectKeyFormat>")).await.ok();
        assert_eq!(s3.get(source).query("logging", "").await.ok().field("PartitionDateSource"), "EventTime");
    }
    server.stop().await;
    server.restart().await;

    let keys = s3.keys("logs").await;
    assert!(keys.len() == 1 && keys[0].starts_with(&format!("log/{}/us-east-1/allowed/20", alice.id)), "{keys:?}");
    assert_eq!(delivered(s3).await[0][6], "REST.GET.LOGGING_STATUS");
    assert!(server.log().contains("policy denies"));
}

#[tokio::test]
async fn logs_go_only_where_the_caller_could_write() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    s3.put("logs").await.ok();
    server.account("other").await.s3.put("foreign").await.ok();
    for target in ["foreign", "absent"] {
        log_to(&s3, "box", target, "").await.error(400, "InvalidTargetBucketForLogging");
    }
    let scope = json!({ "Statement": [{ "Effect": "Allow", "Action": "s3:*", "Resource": "arn:aws:s3:::box" }] });
    std::fs::write(server.directory().join("scope.json"), scope.to_string()).unwrap();
    let scoped = server.client_for(&server.cli("key create root --policy scope.json --json").await.json());
    log_to(&scoped, "box", "logs", "").await.error(403, "AccessDenied");
    assert!(scoped.get("box?logging").await.ok().fields("LoggingEnabled").is_empty());
}
