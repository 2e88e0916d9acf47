//! How a policy's margin follows its active list.

use serde::{Deserialize, Serialize};

use crate::intent::spec::SegmentSpec;

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct Tracker {
    pub preference: u32,
    pub margin: u32,
    /// The shortest list so far.
    pub base: Vec<SegmentSpec>,
    /// A longer one that is in use; or empty.
    #[serde(default)]
    pub next: Vec<SegmentSpec>,
}

impl Tracker {
    /// `formula` is the margin that the active list's links give.
    pub fn follow(previous: Option<Self>, preference: u32, active: Vec<SegmentSpec>, formula: u32, decay: f64) -> Self {
        let afresh = |base| Self { preference, margin: formula, base, next: Vec::new() };
        let Some(Self { margin, base, next, .. }) = previous.filter(|previous| previous.preference == preference)
        else {
            return afresh(active);
        };
        let decayed = |base, next| Self { preference, margin: (f64::from(margin) * decay).round() as u32, base, next };
        match active.len() {
            length if length > base.len() && length > next.len() && !next.is_empty() => decayed(next, active),
            _ if active == next => Self { preference, margin, base, next },
            length if length == next.len() => decayed(base, active),
            length if length > base.len() && next.is_empty() => decayed(base, active),
            _ => afresh(active),
        }
    }
}
