//! Configuration that nests by indentation, as IOS XR and FRR print it.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Section;

const DEEPEST: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node {
    pub line: String,
    pub children: Vec<Node>,
    /// Whether the line enters a mode, which it may do with nothing inside.
    pub is_block: bool,
}

/// Each step is a whole line, or the start of one followed by `*`.
pub type Pattern = [&'static str];

/// A node, by the lines that lead to it.
pub type Objects = BTreeMap<(Vec<String>, String), Node>;

fn fits(step: &str, line: &str) -> bool {
    step.strip_suffix('*').map_or(step == line, |start| line.starts_with(start))
}

/// Builds a tree from lines in order.
#[derive(Default)]
pub struct Builder {
    root: Node,
    open: Vec<(usize, Node)>,
}

impl Builder {
    fn close(&mut self, indent: usize) {
        while let Some((_, done)) = self.open.pop_if(|(open, _)| *open >= indent) {
            let parent = self.open.last_mut().map_or(&mut self.root, |(_, parent)| parent);
            parent.is_block = true;
            parent.children.push(done);
        }
    }

    pub fn add(&mut self, indent: usize, node: Node) {
        self.close(if self.open.len() < DEEPEST { indent } else { self.open[DEEPEST - 1].0.min(indent) });
        self.open.push((indent, node));
    }

    /// A `!` or an `exit`: the line at this indent was a block.
    pub fn end_block(&mut self, indent: usize) {
        if let Some((_, node)) = self.open.iter_mut().find(|(open, _)| *open == indent) {
            node.is_block = true;
            self.close(indent);
        }
    }

    pub fn finish(mut self) -> Node {
        self.close(0);
        self.root
    }
}

/// A line's indent, and its words with single spaces between.
pub fn split(line: &str) -> (usize, String) {
    (line.len() - line.trim_start().len(), line.split_whitespace().join(" "))
}

impl Node {
    pub fn leaf(line: impl Into<String>) -> Self {
        Self { line: line.into(), ..Self::default() }
    }

    pub fn word(&self, position: usize) -> &str {
        self.line.split(' ').nth(position).unwrap_or_default()
    }

    /// The nodes at the pattern's end, each with the lines above it.
    pub fn select(&self, pattern: &Pattern) -> Vec<(Vec<String>, &Node)> {
        let Some((step, rest)) = pattern.split_first() else { return Vec::new() };
        let children = self.children.iter().filter(|child| fits(step, &child.line));
        if rest.is_empty() {
            return children.map(|child| (Vec::new(), child)).collect();
        }
        let mut found = Vec::new();
        for child in children {
            found.extend(
                child
                    .select(rest)
                    .into_iter()
                    .map(|(parents, node)| ([vec![child.line.clone()], parents].concat(), node)),
            );
        }
        found
    }

    pub fn nodes(&self, pattern: &Pattern) -> impl Iterator<Item = &Node> {
        self.select(pattern).into_iter().map(|(_, node)| node)
    }

    /// Keeps only what some pattern ends at, and the way there.
    pub fn retain(&mut self, patterns: &[&Pattern]) {
        self.children.retain_mut(|child| {
            let rests =
                patterns.iter().filter_map(|pattern| pattern.split_first()).filter(|(step, _)| fits(step, &child.line));
            let rests = rests.map(|(_, rest)| rest).collect_vec();
            rests.iter().any(|rest| rest.is_empty()) || {
                child.retain(&rests);
                !child.children.is_empty()
            }
        });
    }

    /// The first line that has something under it, or is something, that is not among `objects`.
    pub fn stray(
        &self,
        parents: &mut Vec<String>,
        objects: &Objects,
        is_container: &impl Fn(&Node) -> bool,
    ) -> Option<String> {
        self.children
            .iter()
            .filter(|child| !objects.contains_key(&(parents.clone(), child.line.clone())))
            .collect_vec()
            .into_iter()
            .find_map(|child| {
                if child.children.is_empty() && !is_container(child) {
                    return Some(child.line.clone());
                }
                parents.push(child.line.clone());
                let stray = child.stray(parents, objects, is_container);
                parents.pop();
                stray
            })
    }

    /// This node and all under it, indented from `indent`. `closer` gives what ends a block.
    pub fn lines(&self, indent: usize, closer: &impl Fn(&Node) -> Option<&'static str>) -> Vec<String> {
        let pad = " ".repeat(indent);
        let body = self.children.iter().flat_map(|child| child.lines(indent + 1, closer));
        [format!("{pad}{}", self.line)]
            .into_iter()
            .chain(body)
            .chain(closer(self).map(|closer| format!("{pad}{closer}")))
            .collect()
    }
}

/// Runs of commands under the same parents, with the lines that enter and leave those modes.
pub fn within_modes(steps: impl IntoIterator<Item = (Vec<String>, Vec<String>)>) -> Vec<String> {
    let (mut commands, mut modes) = (Vec::new(), Vec::<String>::new());
    for (parents, lines) in steps.into_iter().chain([Default::default()]) {
        let shared = modes.iter().zip(&parents).take_while(|(a, b)| a == b).count();
        commands.extend((shared..modes.len()).rev().map(|depth| format!("{}exit", " ".repeat(depth))));
        commands.extend(
            parents.iter().enumerate().skip(shared).map(|(depth, line)| format!("{}{line}", " ".repeat(depth))),
        );
        commands.extend(lines.iter().map(|line| format!("{}{line}", " ".repeat(parents.len()))));
        modes = parents;
    }
    commands
}

/// What differs, for a person: a section for each place.
pub fn sections(have: &Objects, want: &Objects, is_same: impl Fn(&Node, &Node) -> bool) -> Vec<Section> {
    let differs =
        |key: &&(Vec<String>, String)| !have.get(*key).zip(want.get(*key)).is_some_and(|(a, b)| is_same(a, b));
    let keys = have.keys().merge(want.keys()).dedup().filter(differs).collect_vec();
    let section = |keys: &[&(Vec<String>, String)]| {
        let side = |objects: &Objects| {
            keys.iter().filter_map(|key| objects.get(*key)).flat_map(|node| node.lines(0, &|_| None)).collect()
        };
        let title = if keys[0].0.is_empty() { "top level".into() } else { keys[0].0.join(" / ") };
        Section { title, before: side(have), after: side(want) }
    };
    keys.chunk_by(|a, b| a.0 == b.0).map(section).collect()
}
