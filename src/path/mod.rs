//! Finds the right segment list: `docs/paths.md` says what that is, and how the search gets it.

mod chain;
mod check;
mod diagnose;
pub mod disjoint;
mod distance;
mod estimate;
mod flow;
mod label;
mod network;
mod outage;
mod profile;
mod search;
mod segment;
mod solver;
mod spf;
mod stack;
mod usid;
mod view;

pub use check::{Flaw, judge, validate};
pub use diagnose::{Bound, Unmet};
pub use flow::can_carry;
pub use network::Network;
pub use outage::Outage;
pub use segment::{Leg, Metrics, Route, Segment, Tail};
pub use solver::{Request, Solution, Solver};
pub use stack::{Hop, Passage};

#[cfg(test)]
mod tests;
