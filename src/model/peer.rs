//! What is known about the other end of a connection.

use std::net::IpAddr;

#[derive(Clone, Copy, Debug)]
pub struct Peer {
    pub address: IpAddr,
    pub tls: bool,
}
