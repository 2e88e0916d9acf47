//! Ways to talk to a router. Callers block, one thread a router; the asynchronous SSH library stays in here.

mod known_hosts;
mod login;
mod ssh;

pub use ssh::{Client, Connection, Destination};
