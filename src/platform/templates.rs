//! The built-in templates, under the workspace's own.

use std::collections::BTreeMap;

use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior};
use serde::Serialize;

use crate::diagnostic::{Code, Diagnostic};

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../templates/", $name)))),*] };
}

pub struct Templates(Environment<'static>);

impl Templates {
    pub fn new(overrides: BTreeMap<String, String>) -> Result<Self, Diagnostic> {
        let mut environment = Environment::new();
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        environment.set_auto_escape_callback(|_| AutoEscape::None);
        let syntax = SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).keep_trailing_newline(true).build();
        environment.set_syntax(syntax.map_err(problem)?);
        // An XML comment may not hold two hyphens together.
        environment.add_filter("xml_comment", |text: &str| text.replace("--", "- -").replace("--", "- -"));
        // Junos configures a logical interface, and takes a bare port to mean its unit 0.
        environment
            .add_filter("unit", |name: &str| if name.contains('.') { name.to_owned() } else { format!("{name}.0") });
        let built_in =
            built_in!["frr/config.j2", "i2rs/config.j2", "iosxr/config.j2", "junos/config.j2", "linux/config.j2"]
                .map(|(name, text)| (name.to_owned(), text.to_owned()));
        for (name, text) in built_in.into_iter().chain(overrides) {
            environment.add_template_owned(name, text.replace("\r\n", "\n")).map_err(problem)?;
        }
        Ok(Self(environment))
    }

    pub fn render(&self, name: &str, variables: &impl Serialize) -> Result<String, Diagnostic> {
        self.0.get_template(name).and_then(|template| template.render(Serde(variables))).map_err(problem)
    }
}

fn problem(error: minijinja::Error) -> Diagnostic {
    let (name, line) = (error.name().unwrap_or_default(), error.line().unwrap_or(1));
    let detail =
        error.detail().map_or_else(|| error.kind().to_string(), |detail| format!("{}: {detail}", error.kind()));
    Diagnostic::new(Code::Template, format!("the template {name} fails at line {line}: {detail}"))
}

/// Free text as a single line, fit for a comment.
pub fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    // `ip -batch` joins a line that ends in a backslash to the next.
    words.collect::<Vec<_>>().join(" ").trim_end_matches('\\').to_owned()
}
