//! Problems, with the lines that they are about.

use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use rayon::prelude::*;
use serde::Serialize;

use crate::diagnostic::{Details, Diagnostic};
use crate::workspace::{Excerpt, Sources, without_dots};

/// A problem whose places have been found in their files.
pub struct Problem<'a> {
    pub diagnostic: &'a Diagnostic,
    excerpt: Option<Excerpt<'a>>,
    related: Option<(Excerpt<'a>, &'a str)>,
}

/// In the order of the files, and each once: a fault in `defaults` is found again with every intent.
pub fn locate<'a>(diagnostics: &'a [Diagnostic], sources: &'a Sources) -> Vec<Problem<'a>> {
    let locate = |diagnostic: &'a Diagnostic| Problem {
        diagnostic,
        excerpt: diagnostic.place.as_ref().and_then(|place| sources.excerpt(place)),
        related: diagnostic.related.as_ref().and_then(|(place, label)| Some((sources.excerpt(place)?, label.as_str()))),
    };
    let key = |problem: &Problem<'a>| (problem.excerpt.clone(), problem.diagnostic.code, &problem.diagnostic.message);
    let mut problems: Vec<_> = diagnostics.par_iter().map(locate).collect();
    problems.sort_by_cached_key(key);
    problems.dedup_by_key(|problem| key(problem));
    problems
}

pub fn text(problems: &[Problem], is_styled: bool) -> String {
    let renderer = if is_styled { Renderer::styled() } else { Renderer::plain() };
    problems.par_iter().map(|problem| renderer.render(&[problem.group()]) + "\n\n").collect::<Vec<_>>().concat()
}

impl Problem<'_> {
    fn group(&self) -> Group<'_> {
        let diagnostic = self.diagnostic;
        let level = if diagnostic.code.is_error() { Level::ERROR } else { Level::WARNING };
        let snippet = |excerpt: &Excerpt<'_>, kind: AnnotationKind, label: Option<&str>| {
            let annotation = kind.span(excerpt.marked.0..excerpt.marked.1).label(label.map(printable));
            let source = Snippet::source(excerpt.text.to_owned()).line_start(excerpt.line).fold(false);
            source.path(excerpt.path.display().to_string()).annotation(annotation)
        };
        let label = diagnostic.label.as_deref();
        Group::with_title(level.primary_title(&diagnostic.message).id(diagnostic.code.id()))
            .elements(self.excerpt.iter().map(|excerpt| snippet(excerpt, AnnotationKind::Primary, label)))
            .elements(
                self.related.iter().map(|(excerpt, label)| snippet(excerpt, AnnotationKind::Context, Some(label))),
            )
            .elements(label.filter(|_| self.excerpt.is_none()).map(|label| Level::NOTE.message(printable(label))))
            .element(Level::HELP.message(printable(&diagnostic.help)))
    }

    /// `intents/web.yaml:7`.
    pub fn place(&self) -> Option<String> {
        self.excerpt.as_ref().map(|excerpt| format!("{}:{}", slashed(excerpt.path), excerpt.line))
    }

    /// A GitHub Actions workflow command. `folder` leads from the top of the repository to the workspace.
    pub fn annotation(&self, folder: &Path) -> String {
        let escape = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
        let place = self.excerpt.as_ref().map(|Excerpt { path, line, column, text, marked }| {
            let file = escape(&slashed(&without_dots(&folder.join(path)))).replace(':', "%3A").replace(',', "%2C");
            let width = text.get(marked.0..marked.1).map_or(0, |marked| marked.chars().count());
            format!("file={file},line={line},col={column},endColumn={},", column + width)
        });
        let Details { code, help, .. } = &**self.diagnostic;
        let message = format!("{}\nhelp: {}", printable(&self.diagnostic.summary()), printable(help));
        let level = if code.is_error() { "error" } else { "warning" };
        format!("::{level} {}title={}::{}\n", place.unwrap_or_default(), code.id(), escape(&message))
    }

    pub fn json(&self) -> impl Serialize {
        let (diagnostic, excerpt) = (self.diagnostic, self.excerpt.as_ref());
        serde_json::json!({
            "code": diagnostic.code.id(),
            "severity": if diagnostic.code.is_error() { "error" } else { "warning" },
            "message": diagnostic.summary(),
            "help": diagnostic.help,
            "file": excerpt.map(|excerpt| slashed(excerpt.path)),
            "line": excerpt.map(|excerpt| excerpt.line),
            "column": excerpt.map(|excerpt| excerpt.column),
            "excerpt": excerpt.map(|excerpt| excerpt.text),
        })
    }
}

fn slashed(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// Text from a file or a router may not drive the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
