//! Writes YAML as people do: a list of items in blocks, and what is inside them on one line each.

use itertools::Itertools;
use serde_json::Value;

/// Keys with nothing in them are left out, except numbered ones, which say something by being there.
fn fields(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten().filter(|(key, value)| !is_empty(value) || key.parse::<u8>().is_ok())
}

fn is_empty(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.is_empty(),
        Value::Object(_) => fields(value).next().is_none(),
        other => other.is_null(),
    }
}

/// Whether every YAML reader takes it for the text that it is.
fn is_plain(text: &str) -> bool {
    let is_keyword = ["true", "false", "null", "yes", "no", "on", "off", "y", "n"].contains(&&*text.to_lowercase());
    let is_measure = || {
        text.parse::<ipnet::Ipv4Net>().is_ok()
            || text.parse::<std::net::Ipv4Addr>().is_ok()
            || text.ends_with(['s', 'k', 'M', 'G', 'T'])
    };
    let starts_well = text.starts_with(|c: char| c.is_ascii_alphabetic() || c.is_ascii_digit() && is_measure());
    starts_well && !is_keyword && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-./".contains(c))
}

fn flow(value: &Value) -> String {
    match value {
        Value::String(text) if is_plain(text) => text.clone(),
        Value::Array(items) => format!("[{}]", items.iter().map(flow).join(", ")),
        Value::Object(_) => {
            format!("{{{}}}", fields(value).map(|(key, value)| format!("{key}: {}", flow(value))).join(", "))
        }
        other => other.to_string(),
    }
}

fn block(value: &Value, depth: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for (key, value) in fields(value) {
        // A list of single words, like `via`, reads best on one line.
        let is_item = |item: &Value| item.is_object() && (depth == 0 || fields(item).nth(1).is_some());
        let Some(items) = value.as_array().filter(|items| items.iter().any(is_item)) else {
            lines.push(format!("{key}: {}", flow(value)));
            continue;
        };
        lines.push(format!("{key}:"));
        for item in items {
            let inner = if depth == 0 { block(item, 1) } else { vec![flow(item)] };
            lines.extend(
                inner.iter().enumerate().map(|(at, line)| format!("  {} {line}", if at == 0 { '-' } else { ' ' })),
            );
        }
    }
    lines
}

pub fn write(document: &Value) -> String {
    block(document, 0).join("\n") + "\n"
}
