//! MD5 for bodies. One core hashes about 0.7 GB/s of a single body and 3 GB/s of eight, so large bodies hand their
//! bytes to shared workers, which also lets a body be received and stored while it is being hashed.

mod lanes;

use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use futures_util::FutureExt;
use lanes::{Block, LANES, State};
use md5::block_api::compress;
use tokio::sync::{Mutex, mpsc, oneshot};

const INITIAL: State = [0x6745_2301, 0xefcd_ab89, 0x98ba_dcfe, 0x1032_5476];
const BLOCK: usize = size_of::<Block>();
/// A body gathers this much before it goes to a worker, and waits there before it gathers more.
const JOB_BYTES: usize = 256 << 10;
/// Less than this is hashed on the spot, where it keeps the order.
const WORTH_A_JOB: usize = 32 << 10;
/// Bounds what a trickling client can pin, as each piece may hold on to a whole network buffer.
const MOST_PIECES: usize = 32;

/// Without optimisation the lanes are far slower than the library, so such builds use them only to test them.
const LANES_PAY: bool = cfg!(any(test, not(debug_assertions)));

/// The workers, shared by all bodies.
#[derive(Clone)]
pub(super) struct Md5Pool(mpsc::UnboundedSender<Job>);

struct Job {
    progress: Progress,
    /// In reverse order.
    pieces: Vec<Bytes>,
    done: oneshot::Sender<Progress>,
}

/// A message's state, and the start of its next block.
#[derive(Clone, Copy)]
struct Progress {
    state: State,
    partial: Block,
    filled: usize,
}

impl Progress {
    fn update(&mut self, mut bytes: &[u8]) {
        bytes.advance(self.complete_block(bytes));
        let (blocks, rest) = bytes.as_chunks();
        compress(&mut self.state, blocks);
        self.partial[self.filled..][..rest.len()].copy_from_slice(rest);
        self.filled += rest.len();
    }

    /// Adds to a block that has been begun, and returns how many bytes that took.
    fn complete_block(&mut self, bytes: &[u8]) -> usize {
        let taken = ((BLOCK - self.filled) % BLOCK).min(bytes.len());
        self.partial[self.filled..][..taken].copy_from_slice(&bytes[..taken]);
        self.filled += taken;
        if self.filled == BLOCK {
            compress(&mut self.state, &[self.partial]);
            self.filled = 0;
        }
        taken
    }
}

impl Job {
    /// Hashes up to the next run of whole blocks, and returns how many they are. Zero means done.
    fn align(&mut self) -> usize {
        while let Some(piece) = self.pieces.last_mut() {
            piece.advance(self.progress.complete_block(piece));
            if piece.len() >= BLOCK {
                return piece.len() / BLOCK;
            }
            self.progress.update(piece);
            self.pieces.pop();
        }
        0
    }
}

impl Md5Pool {
    pub fn start() -> Self {
        let (sender, receiver) = mpsc::unbounded_channel();
        let receiver = Arc::new(Mutex::new(receiver));
        for _ in 0..std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2)) {
            let receiver = receiver.clone();
            tokio::spawn(async move {
                let mut jobs = Vec::new();
                loop {
                    let mut queue = receiver.lock().await;
                    if queue.recv_many(&mut jobs, LANES).await == 0 {
                        return;
                    }
                    // On a busy server this lets other bodies fill the lanes; on an idle one it costs nothing.
                    tokio::task::yield_now().await;
                    jobs.extend(std::iter::from_fn(|| queue.try_recv().ok()).take(LANES - jobs.len()));
                    drop(queue);
                    hash_together(&mut jobs);
                }
            });
        }
        Self(sender)
    }

    pub fn begin(&self) -> Md5Stream<'_> {
        let progress = Progress { state: INITIAL, partial: [0; BLOCK], filled: 0 };
        Md5Stream { pool: self, progress, away: None, gathered: Vec::new(), gathered_bytes: 0, length: 0 }
    }
}

/// Runs the jobs to their end.
fn hash_together(jobs: &mut Vec<Job>) {
    loop {
        for job in jobs.extract_if(.., |job| job.align() == 0) {
            let _ = job.done.send(job.progress);
        }
        let Some(blocks) = jobs.iter_mut().map(Job::align).min() else { return };
        let runs: Vec<Bytes> =
            jobs.iter_mut().filter_map(|job| Some(job.pieces.last_mut()?.split_to(blocks * BLOCK))).collect();
        if jobs.len() == 1 || !LANES_PAY {
            jobs.iter_mut().zip(runs).for_each(|(job, run)| job.progress.update(&run));
            continue;
        }
        // Spare lanes repeat the work of others.
        let mut states = std::array::from_fn(|lane| jobs[lane % jobs.len()].progress.state);
        lanes::compress(&mut states, std::array::from_fn(|lane| runs[lane % runs.len()].as_chunks().0));
        jobs.iter_mut().zip(states).for_each(|(job, state)| job.progress.state = state);
    }
}

/// The MD5 of one body.
pub(super) struct Md5Stream<'a> {
    pool: &'a Md5Pool,
    /// Out of date while a job is `away`.
    progress: Progress,
    away: Option<oneshot::Receiver<Progress>>,
    gathered: Vec<Bytes>,
    gathered_bytes: usize,
    length: u64,
}

/// The workers stop only when the runtime does.
pub(super) type Stopped = oneshot::error::RecvError;

impl Md5Stream<'_> {
    /// Ready once there is room for [`Self::push`].
    pub fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Stopped>> {
        if self.gathered_bytes >= JOB_BYTES || self.gathered.len() >= MOST_PIECES {
            ready!(self.poll_back(context))?;
            self.dispatch();
        }
        Poll::Ready(Ok(()))
    }

    pub fn push(&mut self, bytes: Bytes) {
        self.length += bytes.len() as u64;
        self.gathered_bytes += bytes.len();
        self.gathered.push(bytes);
    }

    pub async fn finish(mut self) -> Result<[u8; 16], Stopped> {
        std::future::poll_fn(|context| self.poll_back(context)).await?;
        self.dispatch();
        std::future::poll_fn(|context| self.poll_back(context)).await?;
        let zeros = (2 * BLOCK - 9 - self.progress.filled) % BLOCK;
        for padding in [&[0x80][..], &[0; BLOCK][..zeros], &self.length.wrapping_mul(8).to_le_bytes()] {
            self.progress.update(padding);
        }
        Ok(std::array::from_fn(|byte| self.progress.state[byte / 4].to_le_bytes()[byte % 4]))
    }

    fn poll_back(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Stopped>> {
        if let Some(away) = &mut self.away {
            self.progress = ready!(away.poll_unpin(context))?;
            self.away = None;
        }
        Poll::Ready(Ok(()))
    }

    fn dispatch(&mut self) {
        if std::mem::take(&mut self.gathered_bytes) < WORTH_A_JOB {
            return self.gathered.drain(..).for_each(|piece| self.progress.update(&piece));
        }
        let (done, away) = oneshot::channel();
        let _ =
            self.pool.0.send(Job { progress: self.progress, pieces: self.gathered.drain(..).rev().collect(), done });
        self.away = Some(away);
    }
}

#[cfg(test)]
mod tests {
    use md5::Digest;

    use super::*;

    #[tokio::test]
    async fn bodies_hashed_together_in_odd_pieces_get_their_own_digests() {
        let pool = &Md5Pool::start();
        let sizes = [0, 1, 55, 56, 63, 64, 119, 120].into_iter().chain((1..12).map(|n| n * 61_111));
        let bodies = sizes.map(|size| async move {
            let mut random = fastrand::Rng::with_seed(size as u64);
            let mut body = vec![0; size];
            random.fill(&mut body);
            let (expected, mut rest, mut stream) = (md5::Md5::digest(&body), Bytes::from(body), pool.begin());
            while !rest.is_empty() {
                std::future::poll_fn(|context| stream.poll_ready(context)).await.unwrap();
                let most = if random.bool() { 100 } else { 90_000 };
                stream.push(rest.split_to(random.usize(1..most).min(rest.len())));
            }
            assert_eq!(stream.finish().await.unwrap()[..], expected[..], "{size} bytes");
        });
        futures_util::future::join_all(bodies).await;
    }
}
