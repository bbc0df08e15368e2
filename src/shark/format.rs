//! The stored form of a blob, the same on a disk, on the wire and in an S3 store.
//!
//! ```text
//! header  "RMRA" | version u32 | data id (16 bytes) | index u32 | CRC32C of the 28 bytes before
//! block   64 KiB of data (the last block may hold less) | check u32
//! ```
//!
//! Integers are little-endian. A block's check is the CRC32C of its data, XOR the CRC32C of its address, so that a
//! good block in the wrong place or the wrong file fails too.

use std::collections::VecDeque;
use std::ops::Range;

use bytes::{Buf, BufMut, Bytes, BytesMut};
use crc_fast::{CrcAlgorithm, Digest, crc32_iscsi};
use futures_util::{Stream, TryStreamExt};
use uuid::Uuid;

use super::error::{Error, Result};
use crate::model::{BlobId, DataId};

const MAGIC: [u8; 4] = *b"RMRA";
const VERSION: u32 = 1;
const CHECK: usize = 4;
pub const HEADER: usize = 32;
pub const BLOCK: usize = 64 * 1024;
const FRAME: usize = BLOCK + CHECK;

/// Shorter pieces are copied together, so that a trickling client cannot pin a network buffer with each byte.
const COALESCE: usize = 4096;

/// The blob's name in paths and URLs. Names sort as their ids do.
pub fn name(blob: BlobId) -> String {
    format!("{}-{:08x}", blob.data.0.simple(), blob.index)
}

pub fn parse_name(text: &str) -> Option<BlobId> {
    let (data, index) = text.split_once('-')?;
    let data = DataId(Uuid::try_parse(data).ok()?);
    let blob = BlobId { data, index: u32::from_str_radix(index, 16).ok()? };
    (name(blob) == text).then_some(blob)
}

/// The size of the stored form of `length` bytes.
pub fn stored_length(length: u64) -> u64 {
    length.saturating_add(HEADER as u64 + length.div_ceil(BLOCK as u64) * CHECK as u64)
}

/// The inverse of [`stored_length`].
pub fn data_length(stored: u64) -> u64 {
    let frames = stored.saturating_sub(HEADER as u64);
    frames.saturating_sub(frames.div_ceil(FRAME as u64) * CHECK as u64)
}

/// The stored bytes needed to read and check `range` of a blob. The header comes with the first block.
pub fn stored_range(length: u64, range: &Range<u64>) -> Range<u64> {
    let start = match range.start / BLOCK as u64 {
        0 => 0,
        block => HEADER as u64 + block * FRAME as u64,
    };
    start..stored_length(range.end.next_multiple_of(BLOCK as u64).min(length))
}

fn header(blob: BlobId) -> [u8; HEADER] {
    let mut header = [0; HEADER];
    header[..4].copy_from_slice(&MAGIC);
    header[4..8].copy_from_slice(&VERSION.to_le_bytes());
    header[8..24].copy_from_slice(blob.data.0.as_bytes());
    header[24..28].copy_from_slice(&blob.index.to_le_bytes());
    let crc = crc32_iscsi(&header[..28]);
    header[28..].copy_from_slice(&crc.to_le_bytes());
    header
}

fn check_header(found: &[u8; HEADER], blob: BlobId) -> Result<()> {
    let (fields, crc) = found.split_at(28);
    if fields[..4] != MAGIC || crc != crc32_iscsi(fields).to_le_bytes() {
        return Err(Error::Corrupt("its header is not valid".into()));
    }
    let version = (&fields[4..]).get_u32_le();
    if version != VERSION {
        return Err(Error::Refused(format!("the blob has format {version} and this release reads {VERSION}: upgrade")));
    }
    if *found != header(blob) {
        return Err(Error::Corrupt("its header names another blob".into()));
    }
    Ok(())
}

fn new_digest() -> Digest {
    Digest::new(CrcAlgorithm::Crc32Iscsi)
}

fn block_check(blob: BlobId, block: u64, data: &Digest) -> u32 {
    let mut address = [0; 28];
    address[..16].copy_from_slice(blob.data.0.as_bytes());
    address[16..20].copy_from_slice(&blob.index.to_le_bytes());
    address[20..].copy_from_slice(&block.to_le_bytes());
    data.finalize() as u32 ^ crc32_iscsi(&address)
}

/// Stored bytes on their way to a shark, in the buffers that they arrived in.
#[derive(Default)]
pub struct Batch {
    pieces: Vec<Bytes>,
    short: BytesMut,
    length: usize,
}

impl Batch {
    /// Four blocks and the header: a blob of 256 KiB is written, or read, in one step.
    pub const SIZE: usize = HEADER + 4 * FRAME;

    pub fn push(&mut self, piece: Bytes) {
        if piece.len() < COALESCE {
            return self.copy(&piece);
        }
        self.end_short();
        self.length += piece.len();
        self.pieces.push(piece);
    }

    pub fn is_full(&self) -> bool {
        self.length > Self::SIZE
    }

    pub fn take(&mut self) -> Vec<Bytes> {
        self.end_short();
        self.length = 0;
        std::mem::take(&mut self.pieces)
    }

    fn copy(&mut self, bytes: &[u8]) {
        self.short.put_slice(bytes);
        self.length += bytes.len();
    }

    fn end_short(&mut self) {
        if !self.short.is_empty() {
            self.pieces.push(self.short.split().freeze());
        }
    }
}

/// Turns data into its stored form without copying it.
pub struct Encoder {
    blob: BlobId,
    block: u64,
    filled: usize,
    digest: Digest,
    pub batch: Batch,
}

impl Encoder {
    pub fn new(blob: BlobId) -> Self {
        let mut batch = Batch::default();
        batch.copy(&header(blob));
        Self { blob, block: 0, filled: 0, digest: new_digest(), batch }
    }

    pub fn push(&mut self, mut data: Bytes) {
        while !data.is_empty() {
            let piece = data.split_to(data.len().min(BLOCK - self.filled));
            self.digest.update(&piece);
            self.filled += piece.len();
            self.batch.push(piece);
            if self.filled == BLOCK {
                self.end_block();
            }
        }
    }

    /// The stored bytes that have not been taken from the batch yet.
    pub fn finish(&mut self) -> Vec<Bytes> {
        if self.filled > 0 {
            self.end_block();
        }
        self.batch.take()
    }

    fn end_block(&mut self) {
        self.batch.copy(&block_check(self.blob, self.block, &self.digest).to_le_bytes());
        self.digest.reset();
        self.block += 1;
        self.filled = 0;
    }
}

/// Checks stored bytes, and gives out a block's data only once the whole block has passed.
pub struct Decoder {
    blob: BlobId,
    block: u64,
    header_due: bool,
    held: VecDeque<Bytes>,
    held_length: usize,
}

impl Decoder {
    /// A decoder for the stored bytes from the block that holds `offset`, as [`stored_range`] gives them.
    pub fn new(blob: BlobId, offset: u64) -> Self {
        let block = offset / BLOCK as u64;
        Self { blob, block, header_due: block == 0, held: VecDeque::new(), held_length: 0 }
    }

    pub fn push(&mut self, stored: Bytes) -> Result<()> {
        self.held_length += stored.len();
        self.held.push_back(stored);
        if self.header_due && self.held_length >= HEADER {
            self.header_due = false;
            check_header(&self.take_array(), self.blob)?;
        }
        Ok(())
    }

    /// Where in the data the next block begins.
    pub fn offset(&self) -> u64 {
        self.block * BLOCK as u64
    }

    /// The next block, which holds `length` bytes, or `None` while some of it has not been pushed.
    pub fn next_block(&mut self, length: usize) -> Result<Option<Vec<Bytes>>> {
        if self.header_due || self.held_length < length + CHECK {
            return Ok(None);
        }
        let (mut data, mut digest) = (Vec::new(), new_digest());
        self.take(length, |piece| {
            digest.update(&piece);
            data.push(piece);
        });
        if u32::from_le_bytes(self.take_array()) != block_check(self.blob, self.block, &digest) {
            return Err(Error::Corrupt(format!("block {} fails its CRC", self.block)));
        }
        self.block += 1;
        Ok(Some(data))
    }

    /// Checks the next bytes of a blob whose length is not known, and drops its data.
    pub fn check(&mut self, stored: Bytes) -> Result<()> {
        self.push(stored)?;
        while self.next_block(BLOCK)?.is_some() {}
        Ok(())
    }

    /// Checks the last block after [`Self::check`], and returns the length of the data.
    pub fn check_end(mut self) -> Result<u64> {
        if self.header_due || (1..=CHECK).contains(&self.held_length) {
            return Err(Error::Corrupt("it is cut short".into()));
        }
        let (offset, rest) = (self.offset(), self.held_length.saturating_sub(CHECK));
        self.next_block(rest)?;
        Ok(offset + rest as u64)
    }

    fn take(&mut self, mut length: usize, mut each: impl FnMut(Bytes)) {
        self.held_length -= length;
        while length > 0
            && let Some(front) = self.held.front_mut()
        {
            let piece = front.split_to(length.min(front.len()));
            if front.is_empty() {
                self.held.pop_front();
            }
            length -= piece.len();
            each(piece);
        }
    }

    fn take_array<const N: usize>(&mut self) -> [u8; N] {
        let mut array = [0; N];
        let mut rest = &mut array[..];
        self.take(N, |piece| rest.put_slice(&piece));
        array
    }
}

/// Reads a whole stored blob through, and checks every block and the length.
pub async fn verify(stored: impl Stream<Item = Result<Bytes>>, blob: BlobId, length: u64) -> Result<()> {
    let mut stored = std::pin::pin!(stored);
    let mut decoder = Decoder::new(blob, 0);
    while let Some(bytes) = stored.try_next().await? {
        decoder.check(bytes)?;
    }
    match decoder.check_end()? {
        found if found == length => Ok(()),
        found => Err(Error::Corrupt(format!("it holds {found} bytes instead of {length}"))),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn blob(data: u128, index: u32) -> BlobId {
        BlobId { data: DataId(Uuid::from_u128(data)), index }
    }

    fn blobs() -> impl Strategy<Value = BlobId> {
        any::<(u128, u32)>().prop_map(|(data, index)| blob(data, index))
    }

    fn lengths() -> impl Strategy<Value = usize> {
        prop_oneof![0..3 * BLOCK, (1..4usize, 0..9usize).prop_map(|(blocks, near)| blocks * BLOCK + near - 4)]
    }

    fn encode(blob: BlobId, length: usize, piece: usize) -> Vec<u8> {
        let mut data = vec![0; length];
        fastrand::Rng::with_seed(7).fill(&mut data);
        let mut encoder = Encoder::new(blob);
        data.chunks(piece).for_each(|piece| encoder.push(Bytes::copy_from_slice(piece)));
        encoder.finish().concat()
    }

    fn check(blob: BlobId, stored: &[u8], piece: usize) -> Result<u64> {
        let mut decoder = Decoder::new(blob, 0);
        stored.chunks(piece).try_for_each(|piece| decoder.check(Bytes::copy_from_slice(piece)))?;
        decoder.check_end()
    }

    #[test]
    fn a_newer_format_is_refused_and_not_called_damage() {
        let mut newer = header(blob(1, 2));
        newer[4] = 2;
        let crc = crc32_iscsi(&newer[..28]);
        newer[28..].copy_from_slice(&crc.to_le_bytes());
        let error = check(blob(1, 2), &newer, 5).unwrap_err();
        assert!(matches!(&error, Error::Refused(why) if why.contains("format 2")), "{error}");
    }

    #[test]
    fn good_blocks_in_the_wrong_order_fail() {
        let mut stored = encode(blob(1, 2), 2 * BLOCK, BLOCK);
        stored[HEADER..].rotate_left(FRAME);
        assert!(matches!(check(blob(1, 2), &stored, BLOCK), Err(Error::Corrupt(_))));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn the_stored_form_does_not_depend_on_how_data_arrives(
            blob in blobs(), length in lengths(), written in 100..2 * BLOCK, read in 29..2 * BLOCK,
        ) {
            let stored = encode(blob, length, written);
            prop_assert!(stored == encode(blob, length, usize::MAX));
            prop_assert_eq!(stored.len() as u64, stored_length(length as u64));
            prop_assert_eq!(data_length(stored.len() as u64), length as u64);
            prop_assert_eq!(check(blob, &stored, read).unwrap(), length as u64);
        }

        #[test]
        fn any_flipped_bit_is_noticed(blob in blobs(), length in lengths(), at: usize, bit in 0..8u8) {
            let stored = encode(blob, length, BLOCK);
            for at in [at % HEADER, at % stored.len(), stored.len() - 1 - at % CHECK] {
                let mut stored = stored.clone();
                stored[at] ^= 1 << bit;
                prop_assert!(matches!(check(blob, &stored, BLOCK), Err(Error::Corrupt(_))));
            }
        }

        #[test]
        fn a_cut_blob_never_passes_as_whole(blob in blobs(), length in lengths(), at: usize) {
            let stored = encode(blob, length, BLOCK);
            prop_assert_ne!(check(blob, &stored[..at % stored.len()], BLOCK).ok(), Some(length as u64));
        }

        #[test]
        fn a_header_passes_for_its_own_blob_only(blob in blobs(), other in blobs(), noise: [u8; HEADER]) {
            prop_assert!(check_header(&header(blob), blob).is_ok());
            prop_assert_eq!(check_header(&header(other), blob).is_ok(), other == blob);
            prop_assert!(check_header(&noise, blob).is_err());
        }

        #[test]
        fn names_round_trip_and_sort_as_ids(a in blobs(), b in blobs(), junk in ".{0,48}") {
            prop_assert_eq!(parse_name(&name(a)), Some(a));
            prop_assert_eq!(name(a).cmp(&name(b)), a.cmp(&b));
            prop_assert_eq!(parse_name(&format!("{}/{junk}", name(a))), None);
            prop_assert_eq!(parse_name(&junk), None);
        }
    }
}
