//! A value as it was written, for telling what an edit changed. Layout, quotes, comments and key order do not count.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::tree::{Kind, NodeRef, Tree};

#[derive(Clone, Copy)]
pub struct Item<'a> {
    tree: &'a Tree,
    node: NodeRef,
}

impl<'a> Item<'a> {
    pub fn new(tree: &'a Tree, node: NodeRef) -> Self {
        Self { tree, node }
    }

    fn at(self, node: NodeRef) -> Self {
        Self { node, ..self }
    }

    fn entries(self) -> impl Iterator<Item = (&'a str, Self)> {
        let entries = self.tree.entries(self.node).into_iter();
        entries.map(move |(key, value)| (self.tree.text(key).unwrap_or_default(), self.at(value)))
    }

    /// A quick test, which takes keys in another order for a difference.
    pub fn is_written_as(self, other: Self) -> bool {
        let is_same = |pair: itertools::EitherOrBoth<(&str, Self)>| {
            pair.both().is_some_and(|(mine, theirs)| mine.0 == theirs.0 && mine.1.is_written_as(theirs.1))
        };
        let items = |item: Self| item.tree.items(item.node).map(move |node| ("", item.at(node)));
        match (self.tree.kind(self.node), other.tree.kind(other.node)) {
            (Kind::Mapping, Kind::Mapping) => self.entries().zip_longest(other.entries()).all(is_same),
            (Kind::Sequence, Kind::Sequence) => items(self).zip_longest(items(other)).all(is_same),
            (mine, theirs) => mine == theirs && self.tree.text(self.node) == other.tree.text(other.node),
        }
    }

    /// Each value by its dotted path. A list is one value.
    pub fn fields(self) -> BTreeMap<String, String> {
        let of_entry = |(key, value): (&str, Self)| match self.tree.kind(value.node) {
            Kind::Mapping => value.fields().into_iter().map(|(path, text)| (format!("{key}.{path}"), text)).collect(),
            _ => vec![(key.to_owned(), value.flow())],
        };
        self.entries().flat_map(of_entry).collect()
    }

    fn flow(self) -> String {
        match self.tree.kind(self.node) {
            Kind::Mapping => {
                let entries = self.entries().map(|(key, value)| format!("{key}: {}", value.flow()));
                format!("{{{}}}", entries.sorted().format(", "))
            }
            Kind::Sequence => match self.tree.items(self.node).exactly_one() {
                Ok(only) => self.at(only).flow(),
                Err(items) => format!("[{}]", items.map(|node| self.at(node).flow()).format(", ")),
            },
            _ => self.tree.text(self.node).unwrap_or_default().replace(char::is_control, " "),
        }
    }
}
