//! What serde reports while a value is decoded, on its way to becoming a diagnostic.

use std::fmt;

use serde::de;

use super::syntax::{is_lookalike, lookalike_help};
use super::tree::{Kind, NodeRef, Tree};
use crate::diagnostic::{Code, Diagnostic};

#[derive(Debug, thiserror::Error)]
#[error("{fault:?}")]
pub struct Error {
    pub fault: Fault,
    /// The innermost node that was being decoded.
    pub node: Option<NodeRef>,
}

#[derive(Debug)]
pub enum Fault {
    /// The remedy, from the type that refused the value.
    Value(String),
    Shape(&'static str),
    Choice(&'static [&'static str]),
    Missing(&'static str),
    /// Already in the log.
    Reported,
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self { fault, node: None }
    }
}

impl de::Error for Error {
    fn custom<T: fmt::Display>(remedy: T) -> Self {
        Fault::Value(remedy.to_string()).into()
    }

    fn missing_field(field: &'static str) -> Self {
        Fault::Missing(field).into()
    }
}

impl Fault {
    pub fn diagnostic(self, tree: &Tree, node: NodeRef) -> Option<Diagnostic> {
        let text = tree.text(node).unwrap_or_default();
        let found = match tree.kind(node) {
            Kind::Null => "an empty value".into(),
            Kind::Sequence => "a list".into(),
            Kind::Mapping => "a mapping".into(),
            Kind::Scalar => format!("`{}`", text.chars().take(60).collect::<String>().escape_debug()),
        };
        let invalid = || Diagnostic::new(Code::BadValue, format!("{found} is not valid here"));
        let problem = match self {
            Self::Reported => return None,
            // The key is there, but its value was refused and has been reported.
            Self::Missing(key) if tree.get(node, key).is_some() => return None,
            Self::Missing(key) => {
                Diagnostic::new(Code::MissingKey, format!("`{key}` is missing")).help(format!("add `{key}: ...`"))
            }
            Self::Value(remedy) => invalid().help(remedy),
            Self::Choice(choices) => invalid().suggest(text, choices),
            Self::Shape(wanted) => Diagnostic::new(Code::BadValue, format!("expected {wanted}, found {found}")).help(
                if tree.kind(node) == Kind::Null {
                    "give a value, or remove the key".into()
                } else {
                    format!("write {wanted}")
                },
            ),
        };
        let lookalike = text.chars().find(|c| is_lookalike(*c));
        Some(
            lookalike
                .into_iter()
                .fold(problem, |problem, mark| problem.help(lookalike_help(mark)))
                .at(tree.place(node)),
        )
    }
}
