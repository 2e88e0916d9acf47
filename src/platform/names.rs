//! Names for segue's objects, within a vendor's limits.

use std::collections::BTreeMap;

use crate::diagnostic::{Code, Diagnostic};
use crate::name::stable_hash;

/// The least that any of the vendors allows.
pub const LONGEST_NAME: usize = 59;

/// Gives out one router's names.
#[derive(Default)]
pub struct Names {
    given: BTreeMap<String, String>,
    pub problems: Vec<Diagnostic>,
}

impl Names {
    /// `segue-web-ams-1c0ffee5`: as much of the parts as fits, then a hash of all of them. The hash tells
    /// apart what is cut off or spelt alike, and depends on no other object.
    pub fn name(&mut self, parts: &[&str], longest: usize) -> String {
        let whole = parts.join("/");
        let readable = parts.join("-").replace(['.', '+'], "_");
        let readable = &readable[..readable.len().min(longest - "segue--12345678".len())];
        let name = format!("segue-{readable}-{:08x}", stable_hash(&whole) >> 32);
        if let Some(other) = self.given.insert(name.clone(), whole.clone()).filter(|other| *other != whole) {
            self.problems
                .push(Diagnostic::new(Code::RepeatedName, format!("{whole} and {other} would both be named {name}")));
        }
        name
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn names_fit_and_stay_apart() {
        let (mut names, long) = (Names::default(), "x".repeat(100));
        let parts = [["a-b", "c"], ["a", "b-c"], ["a", "b.c"], ["a", "b_c"], [&long, "1"], [&long, "2"]];
        let given = parts.map(|parts| names.name(&parts, 32));
        assert!(given.iter().all_unique() && given.iter().all(|name| name.len() <= 32) && names.problems.is_empty());
    }
}
