//! Each limit admits its own value, and refuses the next with a code that names it.

use super::{Upload, delete_objects};
use crate::harness::{Server, Socket};

#[tokio::test]
async fn keys_metadata_and_tags_are_limited() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    let tags = |count| (0..count).map(|n| format!("{n}=v")).collect::<Vec<_>>().join("&");
    let requests = |over: usize| {
        [
            (s3.put("box").key(&"k".repeat(1024 + over)), "KeyTooLongError"),
            (s3.put("box/k").header("x-amz-meta-a", "v".repeat(8191 + over)), "MetadataTooLarge"),
            (s3.put("box/k").header("content-disposition", "v".repeat(8192 + over)), "MetadataTooLarge"),
            (s3.put("box/k").header("x-amz-tagging", tags(10 + over)), "InvalidTag"),
            (s3.put("box/k").header("x-amz-tagging", "k".repeat(128 + over)), "InvalidTag"),
            (s3.put("box/k").header("x-amz-tagging", format!("k={}", "v".repeat(256 + over))), "InvalidTag"),
        ]
    };
    for ((at, _), (over, code)) in requests(0).into_iter().zip(requests(1)) {
        at.await.ok();
        over.await.error(400, code);
    }
}

#[tokio::test]
async fn a_batch_delete_takes_a_thousand_of_the_longest_keys_and_no_more() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    let entries: Vec<_> = (0..1001).map(|n| format!("<Key>{n:01024}</Key>")).collect();
    delete_objects(&s3, "box", &entries).await.error(400, "MalformedXML");
    assert_eq!(delete_objects(&s3, "box", &entries[1..]).await.ok().fields("Deleted").len(), 1000);
}

#[tokio::test]
async fn a_list_of_ten_thousand_parts_with_checksums_is_read() {
    let server = Server::start().await;
    let upload = Upload::start(&server.bucket("box").await, "box/k").await;
    let rest = format!("<ETag>&quot;{:032}&quot;</ETag><ChecksumSHA256>{}</ChecksumSHA256>", 0, super::sha256(b""));
    let entries: Vec<_> = (1..=10_000).map(|number| format!("<PartNumber>{number}</PartNumber>{rest}")).collect();
    let reply = upload.complete(&entries.iter().map(String::as_str).collect::<Vec<_>>()).await;
    assert_eq!(reply.error(400, "InvalidPart").field("Message"), "part 1 was not uploaded");
}

#[tokio::test]
async fn an_oversized_document_is_refused_without_being_read() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    s3.put("box/k").await.ok();
    for request in [s3.post("box?delete"), s3.put("box/k?tagging"), s3.put("other")] {
        let mut socket = request.header("content-length", 1 << 30).send_head().await;
        socket.reply().await.error(400, "MaxMessageLengthExceeded");
    }
    let deep = s3.post("box?delete").body("<Delete>".repeat(10_000)).await.error(400, "MalformedXML");
    assert!(deep.field("Message").contains("levels"));
}

#[tokio::test]
async fn a_put_must_say_how_long_it_is() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    let mut socket = Socket::connect(server.url()).await;
    socket.write(s3.put("box/k").head_text().replace("content-length: 0\r\n", "")).await;
    socket.reply().await.error(411, "MissingContentLength");
}
