//! Questions about a compiled workspace: why this path, where this packet goes, and what a failure would do.

mod conflict;
mod reasons;
#[cfg(test)]
mod tests;
mod trace;
mod whatif;

pub use conflict::{Conflict, conflict};
pub use reasons::{Rival, reasons, rivals};
pub use trace::{Trace, trace};
pub use whatif::{Element, Fate, Impact, Verdict, WhatIf};
