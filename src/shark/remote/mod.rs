//! Sharks in other processes: the protocol, the gateway's client and the shark's server.

pub mod client;
mod protocol;
pub mod server;
mod signature;
