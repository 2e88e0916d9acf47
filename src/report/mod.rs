//! One HTML page that needs nothing else: a map, the intents, and their paths.

mod data;
mod dot;
mod layout;

pub use dot::dot;

use crate::output::effects::Effects;
use crate::policy::Compiled;

pub const MARK: &str = r#"<meta name="generator" content="segue report">"#;

/// `base` is a revision, and what has changed since.
pub fn page(compiled: &Compiled, revision: &str, base: Option<(&str, &Effects)>) -> String {
    // With no `<` in it, no text can end the element that holds it.
    let data = data::data(compiled, revision, base).replace('<', "\\u003c");
    let script = [include_str!("page/map.js"), include_str!("page/main.js")].concat();
    let page = include_str!("page/index.html")
        .replace("/* style */", include_str!("page/style.css"))
        .replace("/* script */", &script);
    page.replacen("/* data */", &data, 1)
}
