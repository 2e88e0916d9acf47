//! Ways to talk to a router. Callers block, one thread a router; the asynchronous SSH library stays in here.

mod client;
mod framing;
mod known_hosts;
mod login;
pub mod netconf;
mod ssh;

pub use client::{Client, Destination};
pub use ssh::{Connection, Stream};
