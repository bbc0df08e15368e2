//! Measures what s3load does not: how a bucket behaves as it grows, and the latency of small requests, alone and
//! beside large uploads. It prints s3load's columns, without the throughput.

#[path = "../client.rs"]
mod client;

use std::cell::Cell;
use std::io::{Error, Result};
use std::rc::Rc;
use std::time::{Duration, Instant};

use clap::Parser;
use client::{Client, Target};

#[derive(Parser)]
struct Options {
    /// host:port of a plain HTTP endpoint on this machine
    address: String,
    #[arg(long, env = "AWS_ACCESS_KEY_ID")]
    access_key: String,
    #[arg(long, env = "AWS_SECRET_ACCESS_KEY")]
    secret_key: String,
    /// The numbers of objects to measure at
    #[arg(long, value_delimiter = ',', default_value = "500000,5000000")]
    objects: Vec<u64>,
    /// Measure latency instead of growth
    #[arg(long)]
    latency: bool,
}

#[derive(Clone, Copy)]
enum Request {
    /// Writes the objects with the next numbers.
    Put {
        size: usize,
    },
    /// Reads one of the first objects at random.
    Get {
        objects: u64,
    },
    Page,
    Folders,
    Usage,
    Upload,
}

const FOLDERS: u64 = 100;
const PHASE: Duration = Duration::from_secs(5);
/// Small, so that millions fit on any disk.
const GROWTH_SIZE: usize = 128;
/// The PUT rate at a size is that of the last objects before it.
const TIMED_PUTS: u64 = 100_000;

fn path(number: u64) -> String {
    format!("/scale/{:02}/{:016x}", number % FOLDERS, number.wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

impl Request {
    async fn send(self, client: &mut Client, payload: &[u8], turn: u64) -> Result<()> {
        let (query, element, expected) = match self {
            Self::Put { .. } => return client.send("PUT", &path(turn), "", payload).await,
            Self::Get { objects } => return client.send("GET", &path(fastrand::u64(..objects)), "", &[]).await,
            Self::Usage => return client.send("HEAD", "/scale", "", &[]).await,
            Self::Upload => return client.send("PUT", &format!("/scale/large-{turn}"), "", payload).await,
            Self::Folders => ("delimiter=%2F&list-type=2".to_owned(), "<CommonPrefixes>", FOLDERS as usize),
            Self::Page => {
                let (folder, start) = (fastrand::u64(..FOLDERS - 1), fastrand::u64(..));
                (format!("list-type=2&start-after={folder:02}%2F{start:016x}"), "<Key>", 1000)
            }
        };
        client.send("GET", "/scale", &query, &[]).await?;
        let found = str::from_utf8(&client.body).map_err(Error::other)?.matches(element).count();
        if found == expected { Ok(()) } else { Err(Error::other(format!("{query}: {found} of {element}"))) }
    }

    /// Takes turns until they or the time run out, and prints a row unless `name` is empty.
    async fn run(
        self,
        name: &str,
        target: &Target,
        connections: usize,
        turns: std::ops::Range<u64>,
        limit: Duration,
    ) -> Result<()> {
        let (next, start) = (Rc::new(Cell::new(turns.start)), Instant::now());
        let mut workers = tokio::task::JoinSet::new();
        for _ in 0..connections {
            let (next, mut client) = (next.clone(), Client::new(target));
            workers.spawn_local(async move {
                let mut payload = match self {
                    Self::Put { size } => vec![0; size],
                    Self::Upload => vec![0; 8 << 20],
                    _ => Vec::new(),
                };
                fastrand::fill(&mut payload);
                let mut latencies = Vec::new();
                while start.elapsed() < limit && next.get() < turns.end {
                    let sent = Instant::now();
                    let request = self.send(&mut client, &payload, next.replace(next.get() + 1));
                    tokio::time::timeout(Duration::from_secs(60), request).await??;
                    latencies.push(sent.elapsed());
                }
                Ok::<_, Error>(latencies)
            });
        }
        let mut latencies = workers.join_all().await.into_iter().collect::<Result<Vec<_>>>()?.concat();
        let rate = latencies.len() as f64 / start.elapsed().as_secs_f64();
        latencies.sort();
        let millis = |percent: usize| latencies[latencies.len() * percent / 100].as_secs_f64() * 1e3;
        if !name.is_empty() {
            println!("{name}\t{rate:.1}\t{:.3}\t{:.3}", millis(50), millis(99));
        }
        Ok(())
    }
}

async fn growth(target: &Target, sizes: &[u64]) -> Result<()> {
    let (put, mut stored) = (Request::Put { size: GROWTH_SIZE }, 0);
    for &objects in sizes {
        while stored < objects {
            let step = (objects - stored - 1) % TIMED_PUTS + 1;
            let name = if stored + step == objects { format!("put@{objects}") } else { String::new() };
            put.run(&name, target, 32, stored..stored + step, Duration::MAX).await?;
            stored += step;
        }
        let reads = [
            ("get", Request::Get { objects }, 32),
            ("page", Request::Page, 8),
            ("folders", Request::Folders, 8),
            ("usage", Request::Usage, 1),
        ];
        for (name, request, connections) in reads {
            request.run(&format!("{name}@{objects}"), target, connections, 0..u64::MAX, PHASE).await?;
        }
    }
    Ok(())
}

async fn latency(target: &Target) -> Result<()> {
    let objects = 2000;
    let get = Request::Get { objects };
    Request::Put { size: 4096 }.run("put-alone", target, 1, 0..objects, Duration::MAX).await?;
    get.run("get-alone", target, 1, 0..u64::MAX, PHASE).await?;
    let uploads = Request::Upload.run("uploads", target, 8, 0..512, PHASE);
    tokio::try_join!(uploads, get.run("get-beside-uploads", target, 8, 0..u64::MAX, PHASE)).map(drop)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let Options { address, access_key, secret_key, objects, latency: only_latency } = Options::parse();
    let target = Target { address, access_key, secret_key, region: "us-east-1".into() };
    Client::new(&target).send("PUT", "/scale", "", &[]).await?;
    println!("phase\trequests/s\tp50 ms\tp99 ms");
    let measure = async { if only_latency { latency(&target).await } else { growth(&target, &objects).await } };
    tokio::task::LocalSet::new().run_until(measure).await
}
