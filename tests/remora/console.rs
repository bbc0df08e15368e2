//! The console's sessions and guards. Its pages are tested with a browser, in s3-compat/console.

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use crate::harness::{Client, ROOT_ACCESS_KEY, ROOT_SECRET_KEY, Reply, Server, eventually};

struct Session {
    console: String,
    cookie: String,
    token: String,
}

async fn try_sign_in(server: &Server, access_key: &str, secret_key: &str) -> Reply {
    let key = json!({ "access_key": access_key, "secret_key": secret_key });
    server.admin().anonymous().post("console/session").json(&key).await
}

impl Session {
    async fn begin(server: &Server, s3: &Client) -> Self {
        let (access_key, secret_key) = s3.key.as_ref().unwrap();
        let reply = try_sign_in(server, access_key, secret_key).await.ok();
        Self {
            console: format!("{}/console", server.admin().url),
            cookie: reply.header("set-cookie").split(';').next().unwrap().into(),
            token: reply.json()["token"].as_str().unwrap().into(),
        }
    }

    fn bare(&self, method: Method, path: &str) -> RequestBuilder {
        Client::http_builder().build().unwrap().request(method, format!("{}/{path}", self.console))
    }

    fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.bare(method, path).header("cookie", &self.cookie).header("x-console-token", &self.token)
    }

    async fn share(&self, key: &str, seconds: u64) -> reqwest::Response {
        let wanted = json!({ "bucket": "files", "key": key, "seconds": seconds, "hostname": "localhost" });
        self.request(Method::POST, "share").json(&wanted).send().await.unwrap()
    }
}

async fn status(request: RequestBuilder) -> u16 {
    request.send().await.unwrap().status().as_u16()
}

#[tokio::test]
async fn the_cookie_is_closed_to_scripts_and_other_sites() {
    let server = Server::start().await;
    let cookie = try_sign_in(&server, ROOT_ACCESS_KEY, ROOT_SECRET_KEY).await.ok().header("set-cookie");
    assert!(cookie.ends_with("; HttpOnly; SameSite=Strict"), "{cookie}");

    let key = json!({ "access_key": ROOT_ACCESS_KEY, "secret_key": ROOT_SECRET_KEY });
    let proxied = server.admin().anonymous().post("console/session").header("origin", "https://console.example");
    assert!(proxied.json(&key).await.ok().header("set-cookie").ends_with("; Secure"));
}

#[tokio::test]
async fn a_request_needs_the_cookie_and_the_token_of_one_session() {
    let server = Server::start().await;
    let s3 = server.bucket("files").await;
    s3.put("files/key").body("kept").await.ok();
    let (session, other) = (Session::begin(&server, &s3).await, Session::begin(&server, &s3).await);

    for (method, path) in [(Method::DELETE, "s3/%2Ffiles%2Fkey"), (Method::GET, "v1/keys"), (Method::POST, "share")] {
        let bare = || session.bare(method.clone(), path);
        let with_token = || bare().header("x-console-token", &session.token);
        assert_eq!(status(bare().header("cookie", &session.cookie)).await, 401);
        assert_eq!(status(with_token()).await, 401);
        assert_eq!(status(with_token().header("cookie", &other.cookie)).await, 401);
        assert_eq!(status(session.request(method.clone(), path).header("sec-fetch-site", "same-site")).await, 403);
    }
    let link = format!("s3/%2Ffiles%2Fkey?console-token={}", session.token);
    assert_eq!(status(session.bare(Method::DELETE, &link).header("cookie", &session.cookie)).await, 401);
    assert_eq!(status(session.bare(Method::GET, &link).header("cookie", &session.cookie)).await, 200);
}

#[tokio::test]
async fn a_session_may_do_only_what_its_key_may() {
    let server = Server::start().await;
    server.bucket("files").await.put("files/key").body("private").await.ok();
    let alice = Session::begin(&server, &server.account("alice").await.s3).await;
    let read_only = server.cli("key create root --read-only --json").await.json();
    let reader = Session::begin(&server, &server.client_for(&read_only)).await;

    assert_eq!(status(alice.request(Method::GET, "s3/%2Ffiles%2Fkey")).await, 403);
    assert_eq!(status(reader.request(Method::DELETE, "s3/%2Ffiles%2Fkey")).await, 403);
    assert_eq!(status(reader.request(Method::GET, "s3/%2Ffiles%2Fkey")).await, 200);
    for session in [&alice, &reader] {
        assert_eq!(status(session.request(Method::GET, "v1/keys")).await, 403);
    }
    let link: Value = alice.share("key", 60).await.json().await.unwrap();
    assert_eq!(status(Client::http_builder().build().unwrap().get(link["url"].as_str().unwrap())).await, 403);
}

#[tokio::test]
async fn a_policy_sees_the_address_of_the_browser() {
    let server = Server::start().await;
    let s3 = server.bucket("files").await;
    s3.put("files/key").body("text").await.ok();
    let session = Session::begin(&server, &s3).await;
    let deny = json!({
        "Effect": "Deny", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::files/*",
        "Condition": { "IpAddress": { "aws:SourceIp": "127.0.0.0/8" } },
    });
    s3.put("files?policy").json(&json!({ "Version": "2012-10-17", "Statement": [deny] })).await.ok();
    let claiming_another = session.request(Method::GET, "s3/%2Ffiles%2Fkey").header("x-forwarded-for", "192.0.2.1");
    assert_eq!(status(claiming_another).await, 403);
}

#[tokio::test]
async fn signing_out_or_revoking_the_key_ends_a_session() {
    let server = Server::start().await;
    let alice = server.account("alice").await.s3;
    let (first, second) = (Session::begin(&server, &alice).await, Session::begin(&server, &alice).await);

    assert_eq!(status(first.request(Method::DELETE, "session")).await, 204);
    assert_eq!(status(first.request(Method::GET, "session")).await, 401);
    assert_eq!(status(second.request(Method::GET, "session")).await, 200);
    server.cli(&format!("key revoke {}", alice.key.unwrap().0)).await.ok();
    assert_eq!(status(second.request(Method::GET, "session")).await, 401);
}

#[tokio::test]
async fn wrong_keys_are_refused_alike_and_then_made_to_wait() {
    let server = Server::start().await;
    let refusal = try_sign_in(&server, ROOT_ACCESS_KEY, "wrong").await.expect(401).text();
    for access_key in ["UNKNOWN", "", "nul\0"] {
        assert_eq!(try_sign_in(&server, access_key, ROOT_SECRET_KEY).await.expect(401).text(), refusal);
    }
    let answered = async |secret, status| try_sign_in(&server, ROOT_ACCESS_KEY, secret).await.status == status;
    eventually("guessing is slowed", async || answered("wrong", 429).await).await;
    eventually("the right key works again", async || answered(ROOT_SECRET_KEY, 200).await).await;
}

#[tokio::test]
async fn no_object_is_served_as_something_that_could_run() {
    let server = Server::start().await;
    let s3 = server.bucket("files").await;
    let session = Session::begin(&server, &s3).await;
    let opaque = "application/octet-stream";
    for (stored, served) in [
        ("text/html", opaque),
        ("image/svg+xml", opaque),
        ("text/javascript", opaque),
        ("image/png, text/html", opaque),
        ("image/png", "image/png"),
    ] {
        let put = s3.put("files/page").header("content-type", stored).header("content-disposition", "inline");
        put.header("cache-control", "public").body("<script>alert(1)</script>").await.ok();
        for query in [String::new(), format!("?response-content-type={stored}")] {
            let reply = session.request(Method::GET, &format!("s3/%2Ffiles%2Fpage{query}")).send().await.unwrap();
            let header = |name| reply.headers()[name].to_str().unwrap();
            assert_eq!(reply.status(), 200);
            assert_eq!(header("content-type"), served);
            assert_eq!(header("content-disposition"), "attachment");
            assert_eq!(header("cache-control"), "no-store");
            assert_eq!(header("x-content-type-options"), "nosniff");
            assert!(header("content-security-policy").starts_with("sandbox;"));
        }
    }
    let policy = server.admin().anonymous().get("console/").await.ok().header("content-security-policy");
    assert!(policy.starts_with("default-src 'none'; script-src 'self';") && !policy.contains("unsafe"), "{policy}");
}

#[tokio::test]
async fn a_shared_link_has_the_configured_address_and_a_bounded_life() {
    let server = Server::with(&[("admin.share_url", "https://s3.example.com")]).await;
    let session = Session::begin(&server, &server.bucket("files").await).await;
    let link: Value = session.share("a b/c", 60).await.json().await.unwrap();
    assert!(link["url"].as_str().unwrap().starts_with("https://s3.example.com/files/a%20b/c?X-Amz-"), "{link}");

    for (key, seconds) in [("key", 0), ("key", 8 * 86400), ("a/../key", 60), ("", 60)] {
        assert_eq!(session.share(key, seconds).await.status(), 400);
    }
}
