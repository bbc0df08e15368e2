//! Signatures that cover a body: nothing is stored unless all of it is what was signed.

use std::time::SystemTime;

use aws_sigv4::sign::v4::{calculate_signature, generate_signing_key};
use ring::digest::{SHA256, digest};

use crate::harness::{Client, Reply, Server, noise};

fn sha256(bytes: &[u8]) -> String {
    hex::encode(digest(&SHA256, bytes))
}

/// Puts `data` in signed chunks, after `spoil` has had its way with them.
async fn put_in_chunks(s3: &Client, data: &[u8], spoil: impl FnOnce(&mut Vec<Vec<u8>>)) -> Reply {
    let now = SystemTime::now();
    let request =
        s3.put("pics/cat").signed_at(now).header("x-amz-content-sha256", "STREAMING-AWS4-HMAC-SHA256-PAYLOAD");
    let request = request.header("content-encoding", "aws-chunked").header("x-amz-decoded-content-length", data.len());
    let mut signed = request.signed();
    let header = |name: &str| signed.headers()[name].to_str().unwrap().to_owned();
    let (stamp, mut previous) = (header("x-amz-date"), header("authorization").rsplit('=').next().unwrap().to_owned());
    let key = generate_signing_key(&s3.key.as_ref().unwrap().1, now, "us-east-1", "s3");

    let mut chunks = Vec::new();
    for chunk in data.chunks(65_536).chain([&[][..]]) {
        let (scope, hashes) =
            (format!("{}/us-east-1/s3/aws4_request", &stamp[..8]), [&[], chunk].map(sha256).join("\n"));
        let text = format!("AWS4-HMAC-SHA256-PAYLOAD\n{stamp}\n{scope}\n{previous}\n{hashes}");
        previous = calculate_signature(&key, text.as_bytes());
        chunks.push([format!("{:x};chunk-signature={previous}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat());
    }
    spoil(&mut chunks);
    *signed.body_mut() = chunks.concat().into();
    signed.headers_mut().remove("content-length");
    request.send_signed(signed).await.unwrap()
}

#[tokio::test]
async fn a_body_that_is_not_the_signed_one_leaves_the_old_object() {
    let server = Server::start().await;
    let s3 = server.bucket("pics").await;
    let (old, new) = (noise(1, 200_000), noise(2, 200_000));
    put_in_chunks(&s3, &old, |_| ()).await.ok();

    put_in_chunks(&s3, &new, |chunks| chunks[3][500] ^= 1).await.error(403, "SignatureDoesNotMatch");
    put_in_chunks(&s3, &new, |chunks| chunks.swap(0, 1)).await.error(403, "SignatureDoesNotMatch");
    put_in_chunks(&s3, &new, |chunks| drop(chunks.pop())).await.error(400, "IncompleteBody");
    let swapped = s3.put("pics/cat").header("x-amz-content-sha256", sha256(&old)).body(new);
    swapped.await.error(400, "XAmzContentSHA256Mismatch");
    s3.get("pics/cat").await.has_body(old);
}

#[tokio::test]
async fn a_header_rewritten_on_the_way_is_refused_with_what_the_server_signed() {
    let server = Server::start().await;
    let request = server.bucket("pics").await.put("pics/cat").header("x-amz-meta-by", "ann");
    let mut signed = request.signed();
    signed.headers_mut().insert("x-amz-meta-by", "<proxy>".parse().unwrap());
    let reply = request.send_signed(signed).await.unwrap().error(403, "SignatureDoesNotMatch");
    let canonical = reply.field("CanonicalRequest");
    assert!(canonical.contains("\nx-amz-meta-by:<proxy>\n"));
    assert!(reply.field("StringToSign").ends_with(&sha256(canonical.as_bytes())));
}
