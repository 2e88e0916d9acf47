//! Coded problems, each with a place and a remedy.

mod code;

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::Range;

pub use code::Code;
use itertools::Itertools;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// Where an item was written. An item may be made of layers (a candidate over its intent, over the
/// defaults), so this holds a few, the winning one first: each a file and a node of its syntax tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin([Option<(FileId, u32)>; 3]);

impl Origin {
    pub fn new(file: FileId, node: u32) -> Self {
        Self([Some((file, node)), None, None])
    }

    pub fn over(self, below: Self) -> Self {
        let mut layers = self.layers().chain(below.layers());
        Self(std::array::from_fn(|_| layers.next()))
    }

    pub fn layers(self) -> impl Iterator<Item = (FileId, u32)> {
        self.0.into_iter().flatten()
    }

    /// The field at a dotted `path` such as `qos.max_delay` or `via.1`, or as near as the file has one.
    pub fn field(self, path: impl Into<Cow<'static, str>>) -> Place {
        Place::Field(self, path.into())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    Field(Origin, Cow<'static, str>),
    Bytes(FileId, Range<usize>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Details {
    pub code: Code,
    pub message: String,
    pub place: Option<Place>,
    pub label: Option<String>,
    pub related: Option<(Place, String)>,
    pub help: Cow<'static, str>,
}

impl std::ops::Deref for Diagnostic {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl Diagnostic {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        let help = code.remedy().into();
        Self(Box::new(Details { code, message: message.into(), place: None, label: None, related: None, help }))
    }

    /// A reference to something that is not among the `known` ones.
    pub fn unknown(what: &str, name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self::new(Code::UnknownName, format!("there is no {what} named `{name}`")).suggest(name, known)
    }

    pub fn at(mut self, place: Place) -> Self {
        self.0.place = Some(place);
        self
    }

    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.0.label = Some(label.into());
        self
    }

    pub fn related(mut self, place: Place, label: impl Into<String>) -> Self {
        self.0.related = Some((place, label.into()));
        self
    }

    pub fn help(mut self, help: impl Into<Cow<'static, str>>) -> Self {
        self.0.help = help.into();
        self
    }

    /// The same problem under another code, with `context` before its message.
    pub fn recast(mut self, code: Code, context: impl Display) -> Self {
        self.0.code = code;
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// The same problem, as that of one router, file or flag.
    pub fn about(self, subject: &str) -> Self {
        let code = self.code;
        self.recast(code, subject)
    }

    /// A refusal to be locked means that someone else has the lock.
    pub fn into_locked(self) -> Self {
        if self.code == Code::Rejected { Self::new(Code::Locked, self.0.message) } else { self }
    }

    /// Helps with the known word nearest to `written`, or with a list of them when none is near.
    pub fn suggest(self, written: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let known = known.into_iter().collect_vec();
        let known = known.iter().map(AsRef::as_ref).unique().collect_vec();
        let lower = written.to_lowercase();
        let nearest = known.iter().map(|word| (strsim::damerau_levenshtein(&lower, &word.to_lowercase()), word)).min();
        let near = nearest.filter(|(edits, _)| *edits <= written.len().div_ceil(3)).map(|(_, word)| word);
        match near.or_else(|| known.iter().find(|word| lower.len() > 2 && word.contains(&lower))) {
            Some(word) => self.help(format!("did you mean `{word}`?")),
            None if known.is_empty() => self,
            None => self.help(format!("use one of: {}", some_of(&known, 30))),
        }
    }

    /// The message and its label as one line.
    pub fn summary(&self) -> String {
        self.label.as_ref().map_or_else(|| self.message.clone(), |label| format!("{}: {label}", self.message))
    }
}

pub fn has_errors(problems: &[Diagnostic]) -> bool {
    problems.iter().any(|problem| problem.code.is_error())
}

/// Adds a failure to `problems`, and goes on without its value.
pub fn noted<T>(result: Result<T, Diagnostic>, problems: &mut Vec<Diagnostic>) -> Option<T> {
    result.map_err(|problem| problems.push(problem)).ok()
}

/// A list for a message, cut short after `most` items.
pub fn some_of(items: &[impl Display], most: usize) -> String {
    let shown = items.iter().take(most).join(", ");
    if items.len() > most { format!("{shown} and {} more", items.len() - most) } else { shown }
}

/// `1 router`, `2 routers`, `3 policies`.
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        (_, None) => format!("{count} {noun}s"),
    }
}
