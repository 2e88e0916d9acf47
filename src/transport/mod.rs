//! Ways to talk to a router. Callers block, one thread a router; the asynchronous SSH library stays in here.

mod framing;
mod known_hosts;
mod login;
pub mod netconf;
mod ssh;

pub use ssh::{Client, Connection, Destination, Stream};
