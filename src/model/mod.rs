//! Plain types and pure rules. Nothing here does I/O, and every layer may import it.

mod account;
pub mod acl;
mod bucket;
mod checksum;
pub mod cors;
mod encryption;
mod ids;
pub mod lifecycle;
mod listing;
mod lock;
mod multipart;
mod names;
mod overview;
mod peer;
pub mod policy;
mod refusal;
pub mod rules;
mod shark;
mod time;
mod version;

pub use account::*;
pub use bucket::*;
pub use checksum::*;
pub use encryption::*;
pub use ids::*;
pub use listing::*;
pub use lock::*;
pub use multipart::*;
pub use names::*;
pub use overview::*;
pub use peer::*;
pub use refusal::*;
pub use shark::*;
pub use time::*;
pub use version::*;
