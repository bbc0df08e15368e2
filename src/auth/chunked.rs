//! Decodes `aws-chunked` bodies, signed or not, with or without trailers.
//!
//! Data is handed on as it arrives, before its chunk's signature can be checked, so memory does not depend on the
//! size of a chunk. The caller must commit nothing until [`ChunkDecoder::finish`] has succeeded.

use bytes::{Buf, Bytes};
use ring::{digest, hmac};

use super::Error;
use super::signing::{EMPTY_SHA256, Hex};

/// The limit on a chunk's header, and on all trailers together.
const MAX_FRAMING_BYTES: usize = 4096;

/// Each signature covers the one before it, starting from the request's.
pub(super) struct Chain {
    pub key: hmac::Key,
    /// The request's time and scope, as two lines.
    pub context: String,
    pub previous: Hex,
}

pub struct ChunkDecoder {
    chain: Option<Chain>,
    has_trailers: bool,
    state: State,
    /// Framing that has arrived in part.
    framing: Vec<u8>,
    /// The hash so far and the stated signature of the current chunk, if chunks are signed.
    chunk: Option<(digest::Context, String)>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Header,
    Data { left: u64 },
    AfterData,
    Trailers,
}

impl Chain {
    fn extend(&mut self, kind: &str, hashes: &[&[u8]], signature: &str) -> Result<(), Error> {
        let text = [&[kind.as_bytes(), self.context.as_bytes(), &self.previous.0], hashes].concat().join(&b'\n');
        self.previous = Hex::signature(&self.key, &text);
        if self.previous.is(signature) { Ok(()) } else { Err(Error::mismatch(&text)) }
    }
}

impl ChunkDecoder {
    pub(super) fn new(chain: Option<Chain>, has_trailers: bool) -> Self {
        Self { chain, has_trailers, state: State::Header, framing: Vec::new(), chunk: None }
    }

    /// Takes the next piece of data from `input`, without copying it. `None` means that `input` is used up.
    pub fn decode(&mut self, input: &mut Bytes) -> Result<Option<Bytes>, Error> {
        while !input.is_empty() {
            if let State::Data { left } = self.state {
                let data = input.split_to(left.min(input.len() as u64) as usize);
                let left = left - data.len() as u64;
                self.state = if left == 0 { State::AfterData } else { State::Data { left } };
                if let Some((hash, _)) = &mut self.chunk {
                    hash.update(&data);
                }
                return Ok(Some(data));
            }
            if !self.take_line(input)? || self.state == State::Trailers {
                continue;
            }
            self.state = match self.state {
                State::Header => self.start_chunk()?,
                _ if self.framing == b"\r\n" => self.end_chunk().map(|()| State::Header)?,
                _ => return Err(malformed("a chunk is longer than its header says")),
            };
            self.framing.clear();
        }
        Ok(None)
    }

    /// Checks that the body ended where it should, and returns its trailers under their lowercase names.
    pub fn finish(self) -> Result<Vec<(String, String)>, Error> {
        if self.state != State::Trailers {
            return Err(Error::new(400, "IncompleteBody", "The aws-chunked body ends before its final chunk."));
        }
        let bad_trailer = |problem| Error::new(400, "MalformedTrailerError", problem);
        let text = str::from_utf8(&self.framing).map_err(|_| bad_trailer("The trailers are not text."))?;
        let mut trailers = Vec::new();
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            let (name, value) = line.split_once(':').ok_or_else(|| bad_trailer("A trailer must be name:value."))?;
            trailers.push((name.trim().to_ascii_lowercase(), value.trim().to_owned()));
        }
        if !self.has_trailers && !trailers.is_empty() {
            return Err(bad_trailer("The body has trailers, and x-amz-content-sha256 announces none."));
        }
        if let Some(mut chain) = self.chain.filter(|_| self.has_trailers) {
            let signature = trailers.pop_if(|(name, _)| name == "x-amz-trailer-signature");
            let (_, signature) = signature.ok_or_else(|| bad_trailer("x-amz-trailer-signature must come last."))?;
            let signed: String = trailers.iter().flat_map(|(name, value)| [name, ":", value, "\n"]).collect();
            chain.extend("AWS4-HMAC-SHA256-TRAILER", &[&Hex::sha256(signed.as_bytes()).0], &signature)?;
        }
        Ok(trailers)
    }

    /// Moves input to `framing` up to the end of a line, and says whether that end has arrived.
    fn take_line(&mut self, input: &mut Bytes) -> Result<bool, Error> {
        let end = input.iter().take(MAX_FRAMING_BYTES).position(|byte| *byte == b'\n');
        let length = end.map_or(input.len(), |end| end + 1);
        if self.framing.len() + length > MAX_FRAMING_BYTES {
            return Err(malformed("a chunk's header or the trailers are too long"));
        }
        self.framing.extend_from_slice(&input[..length]);
        input.advance(length);
        Ok(end.is_some())
    }

    fn start_chunk(&mut self) -> Result<State, Error> {
        let line = str::from_utf8(&self.framing).ok().and_then(|line| line.strip_suffix("\r\n")).unwrap_or_default();
        let (size, extension) = line.split_once(';').unwrap_or((line, ""));
        let size = u64::from_str_radix(size, 16).map_err(|_| malformed("a chunk must start with its size in hex"))?;
        if self.chain.is_some() {
            let signature = extension.strip_prefix("chunk-signature=");
            let signature = signature.ok_or_else(|| malformed("a chunk has no chunk-signature"))?;
            self.chunk = Some((digest::Context::new(&digest::SHA256), signature.into()));
        }
        if size == 0 { self.end_chunk().map(|()| State::Trailers) } else { Ok(State::Data { left: size }) }
    }

    fn end_chunk(&mut self) -> Result<(), Error> {
        let Some((chain, (hash, signature))) = self.chain.as_mut().zip(self.chunk.take()) else { return Ok(()) };
        let hash = Hex::of(hash.finish().as_ref());
        chain.extend("AWS4-HMAC-SHA256-PAYLOAD", &[EMPTY_SHA256.as_bytes(), &hash.0], &signature)
    }
}

fn malformed(problem: &str) -> Error {
    Error::new(400, "InvalidRequest", format!("The aws-chunked body is malformed: {problem}."))
}
