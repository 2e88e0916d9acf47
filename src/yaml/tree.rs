//! A YAML file as a flat tree that keeps positions.

use std::ops::Range;

use granit_parser::{Event, Options, Parser, ScalarStyle, Span};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::diagnostic::{Code, Diagnostic, FileId, Place};

const DEEPEST: usize = 64;
/// How many values aliases may add to a file: plenty for real use, too few for an expansion bomb.
const MOST_ALIASED: u64 = 10_000_000;

pub type NodeRef = u32;
pub type Entries = SmallVec<[(NodeRef, NodeRef); 12]>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Null,
    Scalar,
    Sequence,
    Mapping,
}

#[derive(Clone, Copy)]
enum Content {
    Null,
    /// A scalar whose text stands in the source, inside so many quote marks.
    Verbatim(u8),
    /// A scalar that needed unescaping or folding: an index into `Tree::unescaped`.
    Unescaped(u32),
    /// A collection holds the node after its last descendant.
    Sequence(NodeRef),
    Mapping(NodeRef),
    Alias(NodeRef),
}

struct Node {
    content: Content,
    start: u32,
    end: u32,
}

pub struct Tree {
    pub(super) file: FileId,
    source: String,
    nodes: Vec<Node>,
    unescaped: Vec<String>,
}

impl Tree {
    /// A file that does not parse gives a tree with no documents, which still holds the text to quote.
    pub fn parse(file: FileId, source: String) -> (Self, Option<Diagnostic>) {
        let mut builder = Builder::new(file, &source);
        let problem = builder.read().err();
        let Builder { mut nodes, unescaped, .. } = builder;
        if problem.is_some() {
            nodes.clear();
        }
        (Self { file, source, nodes, unescaped }, problem)
    }

    /// For a file of another format, whose lines a problem may quote.
    pub fn plain(file: FileId, source: String) -> Self {
        Self { file, source, nodes: Vec::new(), unescaped: Vec::new() }
    }

    pub fn source(&self) -> &str {
        &self.source
    }

    pub(super) fn documents(&self) -> impl Iterator<Item = NodeRef> + '_ {
        self.siblings(0, self.nodes.len() as NodeRef)
    }

    fn content(&self, node: NodeRef) -> Content {
        self.nodes[node as usize].content
    }

    /// The nodes from `first` up to `end`, with aliases followed.
    fn siblings(&self, first: NodeRef, end: NodeRef) -> impl Iterator<Item = NodeRef> + Clone + '_ {
        let mut next = first;
        std::iter::from_fn(move || {
            let node = (next < end).then_some(next)?;
            next += 1;
            match self.content(node) {
                Content::Alias(target) => return Some(target),
                Content::Sequence(after) | Content::Mapping(after) => next = after,
                _ => {}
            }
            Some(node)
        })
    }

    pub(super) fn kind(&self, node: NodeRef) -> Kind {
        match self.content(node) {
            Content::Null => Kind::Null,
            Content::Sequence(_) => Kind::Sequence,
            Content::Mapping(_) => Kind::Mapping,
            _ => Kind::Scalar,
        }
    }

    pub(super) fn text(&self, node: NodeRef) -> Option<&str> {
        let Range { start, end } = self.span(node);
        match self.content(node) {
            Content::Verbatim(quotes) => self.source.get(start + usize::from(quotes)..end - usize::from(quotes)),
            Content::Unescaped(index) => Some(&self.unescaped[index as usize]),
            _ => None,
        }
    }

    pub(super) fn span(&self, node: NodeRef) -> Range<usize> {
        let node = &self.nodes[node as usize];
        node.start as usize..node.end as usize
    }

    pub(super) fn place(&self, node: NodeRef) -> Place {
        Place::Bytes(self.file, self.span(node))
    }

    /// A sequence's items. Anything else stands for a list of itself alone.
    pub(super) fn items(&self, node: NodeRef) -> impl Iterator<Item = NodeRef> + Clone + '_ {
        match self.content(node) {
            Content::Sequence(after) => self.siblings(node + 1, after),
            Content::Mapping(after) => self.siblings(node, after),
            Content::Null => self.siblings(node, node),
            _ => self.siblings(node, node + 1),
        }
    }

    /// A mapping's keys and values, followed by those that `<<` merges in and it does not override.
    pub(super) fn entries(&self, node: NodeRef) -> Entries {
        let mut entries = Entries::new();
        let mut pending = SmallVec::<[NodeRef; 4]>::from_slice(&[node]);
        while let Some(mapping) = pending.pop() {
            let Content::Mapping(after) = self.content(mapping) else { continue };
            let (inherited, merge_at) = (entries.len(), pending.len());
            let mut children = self.siblings(mapping + 1, after);
            while let (Some(key), Some(value)) = (children.next(), children.next()) {
                let text = self.text(key);
                if text == Some("<<") && self.items(value).all(|item| self.kind(item) == Kind::Mapping) {
                    pending.extend(self.items(value));
                } else if !entries[..inherited].iter().any(|(other, _)| self.text(*other) == text) {
                    entries.push((key, value));
                }
            }
            pending[merge_at..].reverse();
        }
        entries
    }

    pub(super) fn get(&self, mapping: NodeRef, key: &str) -> Option<NodeRef> {
        self.entries(mapping).into_iter().find(|entry| self.text(entry.0) == Some(key)).map(|entry| entry.1)
    }

    /// Follows a dotted path from `node` as far as it leads: how many steps that was, and the bytes reached.
    pub fn follow(&self, mut node: NodeRef, path: &str) -> (usize, Range<usize>) {
        let mut steps = 0;
        for step in path.split('.') {
            let item = || self.items(node).nth(step.parse().ok()?);
            let Some(next) = self.get(node, step).or_else(item) else { break };
            (node, steps) = (next, steps + 1);
        }
        (steps, self.span(node))
    }
}

struct Builder<'a> {
    file: FileId,
    source: &'a str,
    nodes: Vec<Node>,
    unescaped: Vec<String>,
    /// Unclosed collections: the node, its anchor, and the file's expanded size when it opened.
    open: Vec<(NodeRef, usize, u64)>,
    /// Each anchor's node and expanded size.
    anchors: FxHashMap<usize, (NodeRef, u64)>,
    aliased: u64,
}

impl<'a> Builder<'a> {
    fn new(file: FileId, source: &'a str) -> Self {
        let nodes = Vec::with_capacity(source.len() / 8);
        Self { file, source, nodes, unescaped: vec![], open: vec![], anchors: FxHashMap::default(), aliased: 0 }
    }

    fn read(&mut self) -> Result<(), Diagnostic> {
        for event in Parser::new_from_str_with_options(self.source, Options::default()) {
            let (event, span) = event.map_err(|error| super::syntax::explain(self.file, self.source, &error))?;
            match event {
                Event::Scalar { value, style, anchor_id, tag, .. } => {
                    self.refuse_tag(tag.is_some_and(|tag| tag.is_custom()), span)?;
                    let content = self.scalar(&value, style, span);
                    self.anchor(anchor_id, self.nodes.len() as NodeRef, 1);
                    self.push(content, span);
                }
                Event::SequenceStart { anchor_id, .. } => self.open(Content::Sequence(0), anchor_id, span)?,
                Event::MappingStart { anchor_id, .. } => self.open(Content::Mapping(0), anchor_id, span)?,
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } => self.close(span),
                Event::Alias { anchor_id, .. } => self.alias(anchor_id, span)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn place(&self, span: Span) -> Place {
        Place::Bytes(self.file, span.byte_range().unwrap_or_default())
    }

    /// `!10.0.0.1` is a tag in YAML, and dropping it in silence would turn a meaning round.
    fn refuse_tag(&self, is_tagged: bool, span: Span) -> Result<(), Diagnostic> {
        let problem =
            || Diagnostic::new(Code::Syntax, "a word that starts with `!` is a YAML tag").at(self.place(span));
        if is_tagged { Err(problem().help("remove the tag, or quote the value")) } else { Ok(()) }
    }

    fn push(&mut self, content: Content, span: Span) {
        let Range { start, end } = span.byte_range().unwrap_or_default();
        self.nodes.push(Node { content, start: start as u32, end: end as u32 });
    }

    fn expanded_size(&self) -> u64 {
        self.nodes.len() as u64 + self.aliased
    }

    fn anchor(&mut self, anchor: usize, node: NodeRef, size: u64) {
        if anchor != 0 {
            self.anchors.insert(anchor, (node, size));
        }
    }

    fn scalar(&mut self, value: &str, style: ScalarStyle, span: Span) -> Content {
        let is_plain = matches!(style, ScalarStyle::Plain { .. });
        if is_plain && matches!(value, "" | "~" | "null" | "Null" | "NULL") {
            return Content::Null;
        }
        let written = span.slice(self.source).unwrap_or_default();
        if is_plain && written == value {
            Content::Verbatim(0)
        } else if written.get(1..written.len().saturating_sub(1)) == Some(value) {
            Content::Verbatim(1)
        } else {
            self.unescaped.push(value.to_owned());
            Content::Unescaped(self.unescaped.len() as u32 - 1)
        }
    }

    fn open(&mut self, content: Content, anchor: usize, span: Span) -> Result<(), Diagnostic> {
        if self.open.len() == DEEPEST {
            return Err(Diagnostic::new(Code::Limit, format!("nested over {DEEPEST} deep")).at(self.place(span)));
        }
        self.open.push((self.nodes.len() as NodeRef, anchor, self.expanded_size()));
        self.push(content, span);
        Ok(())
    }

    fn close(&mut self, span: Span) {
        let Some((index, anchor, size_before)) = self.open.pop() else { return };
        self.anchor(anchor, index, self.expanded_size() - size_before);
        let after = self.nodes.len() as NodeRef;
        let bracket = span.byte_range().filter(|_| matches!(span.slice(self.source), Some("]" | "}")));
        let end = bracket.map(|range| range.end as u32).or(self.nodes.last().map(|last| last.end)).unwrap_or_default();
        match &mut self.nodes[index as usize..] {
            // An unquoted `fc00:1::` in a list reads as the key `fc00:1:` with no value. Take it as meant.
            [mapping @ Node { content: Content::Mapping(_), .. }, key, Node { content: Content::Null, .. }]
                if anchor == 0
                    && self.anchors.values().all(|(node, _)| *node < index)
                    && self
                        .source
                        .get(key.start as usize..=key.end as usize)
                        .is_some_and(|text| text.ends_with("::")) =>
            {
                *mapping = Node { content: Content::Verbatim(0), start: key.start, end: key.end + 1 };
                self.nodes.truncate(index as usize + 1);
            }
            [node, ..] => {
                node.end = end.max(node.start);
                if let Content::Sequence(slot) | Content::Mapping(slot) = &mut node.content {
                    *slot = after;
                }
            }
            [] => {}
        }
    }

    fn alias(&mut self, anchor: usize, span: Span) -> Result<(), Diagnostic> {
        let Some(&(target, size)) = self.anchors.get(&anchor) else {
            let problem = Diagnostic::new(Code::Syntax, "this alias lies inside the value that it names");
            return Err(problem.at(self.place(span)).help("move the alias outside of its anchor"));
        };
        self.aliased += size;
        if self.aliased > MOST_ALIASED {
            let message = format!("aliases expand to over {MOST_ALIASED} values");
            return Err(Diagnostic::new(Code::Limit, message).at(self.place(span)));
        }
        self.push(Content::Alias(target), span);
        Ok(())
    }
}
