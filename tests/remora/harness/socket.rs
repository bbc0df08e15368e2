//! A bare HTTP/1.1 connection, for requests that a well-behaved client would not send.

use http::{HeaderMap, HeaderName};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::{PATIENCE, Reply};

pub struct Socket(pub BufReader<TcpStream>);

impl Socket {
    pub async fn connect(url: &str) -> Self {
        let stream = TcpStream::connect(url.split_once("://").unwrap().1).await.unwrap();
        stream.set_nodelay(true).unwrap();
        Self(BufReader::new(stream))
    }

    pub async fn write(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.write_all(bytes.as_ref()).await.unwrap();
    }

    /// Reads one reply, which may be `100 Continue`. Its body must have a `Content-Length`, or be empty.
    pub async fn reply(&mut self) -> Reply {
        let status = self.line().await.split(' ').nth(1).expect("the connection closed with no reply").parse().unwrap();
        let mut headers = HeaderMap::new();
        while let Some((name, value)) = self.line().await.split_once(':') {
            headers.append(name.parse::<HeaderName>().unwrap(), value.trim().parse().unwrap());
        }
        let length = headers.get("content-length").map_or(0, |length| length.to_str().unwrap().parse().unwrap());
        let mut body = vec![0; length];
        timeout(PATIENCE, self.0.read_exact(&mut body)).await.unwrap().unwrap();
        Reply { label: "a raw request".into(), status, headers, body: body.into() }
    }

    /// Waits until the server closes the connection, and returns how many bytes came first.
    pub async fn closed(&mut self) -> usize {
        let mut rest = Vec::new();
        _ = timeout(PATIENCE, self.0.read_to_end(&mut rest)).await.expect("the connection stayed open");
        rest.len()
    }

    async fn line(&mut self) -> String {
        let mut line = String::new();
        timeout(PATIENCE, self.0.read_line(&mut line)).await.expect("no reply came").unwrap();
        line
    }
}
