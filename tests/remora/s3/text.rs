//! What clients write stays text: it is never normalised, and never becomes markup, a header, SQL or a path.

use percent_encoding::percent_decode_str;

use super::delete_objects;
use crate::harness::{Reply, Request, Server, Socket, files_under};

const KEYS: [&str; 18] = [
    " ",
    " padded ",
    "\"'; DROP TABLE manta_bucket_object; --",
    "%2F",
    "&amp;",
    "../../escaped",
    "./a",
    "/leading",
    "100%",
    "</Key><Key>forged",
    "]]>",
    "a\r\nx-forged: 1",
    "a+b c",
    "a//b",
    "a=1?b#c",
    "dir/",
    "e\u{301}",
    "\u{e9}",
];

/// An HTTP library would resolve the dots in a path.
async fn send(request: Request, body: &str) -> Reply {
    let mut socket = request.body(body.to_owned()).send_head().await;
    socket.write(body).await;
    socket.reply().await
}

#[tokio::test]
async fn odd_keys_are_stored_listed_and_deleted_exactly_as_given() {
    let server = Server::with(&[("storage.inline_limit", "0")]).await;
    let s3 = server.bucket("box").await;
    for key in KEYS {
        send(s3.put("box").key(key), key).await.ok();
    }
    for key in KEYS {
        send(s3.get("box").key(key), "").await.has_body(key);
    }
    assert_eq!(s3.keys("box").await, KEYS);
    let encoded = s3.get("box?encoding-type=url").await.ok().fields("Key");
    assert_eq!(encoded.iter().map(|key| percent_decode_str(key).decode_utf8().unwrap()).collect::<Vec<_>>(), KEYS);
    assert!(!files_under(server.directory()).iter().any(|path| path.to_string_lossy().contains("escaped")));

    let entry = |key| format!("<Key>{}</Key>", quick_xml::escape::escape(key).replace('\r', "&#13;"));
    assert_eq!(delete_objects(&s3, "box", &KEYS.map(entry)).await.ok().fields("Deleted/Key"), KEYS);
    assert!(s3.keys("box").await.is_empty());
}

#[tokio::test]
async fn a_path_sent_unencoded_names_the_same_key_and_its_signature_verifies() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    for (key, encoded) in [("a=1", "a%3D1"), ("a+b", "a%2Bb"), ("100%", "100%25"), ("(a):b@c,d", "%28a%29%3Ab%40c%2Cd")]
    {
        s3.put("box").key(key).body(key).await.ok();
        let head = s3.get("box").key(key).head_text();
        assert!(head.contains(encoded));
        let mut socket = Socket::connect(server.url()).await;
        socket.write(head.replacen(encoded, key, 1)).await;
        socket.reply().await.has_body(key);
    }
}

#[tokio::test]
async fn what_an_error_or_a_header_repeats_cannot_break_out_of_it() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    let missing = s3.get("box/</Key><Code>Forged</Code>\u{1}").await.error(404, "NoSuchKey");
    assert_eq!(missing.field("Key"), "</Key><Code>Forged</Code>\u{fffd}");

    s3.put("box/k").await.ok();
    s3.get("box/k").query("response-content-type", "a\r\nx-forged: 1").await.error(400, "InvalidArgument");
    s3.put("box/k").query("x-amz-meta-a", "a\r\nx-forged: 1").await.error(400, "InvalidArgument");
    s3.put("box/a\0b").await.error(400, "InvalidURI");
    s3.get("box?prefix=\0").await.error(400, "InvalidURI");
    s3.put("box/k").header("x-amz-tagging", "a=%00").await.expect(400);
}

#[tokio::test]
async fn a_document_may_have_a_byte_order_mark_crlf_a_namespace_and_any_order() {
    let server = Server::start().await;
    let s3 = server.bucket("box").await;
    for key in ["a", "b", "c"] {
        s3.put("box").key(key).await.ok();
    }
    let document = "\u{feff}<?xml version=\"1.0\"?>\r\n<Delete xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">\r\n\
        <Object><Key>a</Key></Object>\r\n<Quiet>true</Quiet>\r\n\
        <Object><VersionId>null</VersionId><Key>b</Key></Object>\r\n</Delete>\r\n";
    assert!(s3.post("box?delete").body(document).await.ok().fields("Deleted").is_empty());
    let unknown = delete_objects(&s3, "box", &["<Key>c</Key><OnlyIfOld>true</OnlyIfOld>".into()]).await;
    assert!(unknown.error(400, "MalformedXML").field("Message").contains("OnlyIfOld"));
    assert_eq!(s3.keys("box").await, ["c"]);
}
