//! What a platform finds when it compares a router with its rendering.

use std::collections::BTreeSet;
use std::fmt::Display;

use crate::diagnostic::{Code, Diagnostic};

#[derive(Default)]
pub struct Diff {
    /// The lines to send, in an order that is safe at every step.
    pub commands: Vec<String>,
    /// The lines that take it back.
    pub undo: Vec<String>,
    /// The policies that it adds or changes, as the router's own status names them.
    pub policies: Vec<String>,
    /// The same change for a person: the parts that differ, before and after.
    pub sections: Vec<Section>,
    pub removal: Removal,
    /// Foreign objects that are in the way, or may be.
    pub problems: Vec<Diagnostic>,
}

/// How many policies and routes of segue's a router holds, and how many of those a change takes away.
#[derive(Default)]
pub struct Removal {
    pub held: usize,
    pub removed: usize,
}

impl Removal {
    pub(super) fn of<K: Ord, I: IntoIterator<Item = K>>(have_and_want: [I; 2]) -> Self {
        let [have, want] = have_and_want.map(BTreeSet::from_iter);
        Self { held: have.len(), removed: have.difference(&want).count() }
    }
}

#[derive(PartialEq)]
pub struct Section {
    pub title: String,
    pub before: Vec<String>,
    pub after: Vec<String>,
}

/// An object of the operator's where one of segue's would go.
pub(super) fn in_the_way(what: impl Display) -> Diagnostic {
    Diagnostic::new(Code::Foreign, format!("something that is not segue's is in the way: {what}"))
}

pub(super) fn not_owned(template: &str, line: impl Display) -> Diagnostic {
    Diagnostic::new(Code::Template, format!("the template {template} wrote something that segue does not own: {line}"))
}
