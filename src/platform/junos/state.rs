//! Junos configuration, in braces or as `set` lines, read into one statement for each leaf.

use itertools::Itertools;

use super::GROUP;
use crate::diagnostic::{Code, Diagnostic};

const DEEPEST: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Statement {
    pub words: Vec<String>,
    /// A `deactivate` of everything below these words, rather than a `set`.
    pub deactivates: bool,
}

impl Statement {
    pub fn line(&self) -> String {
        format!("{} {}", if self.deactivates { "deactivate" } else { "set" }, self.words.join(" "))
    }

    pub fn is_in_own_group(&self) -> bool {
        self.words.starts_with(&["groups".into(), GROUP.into()])
    }

    pub fn applies_own_group(&self) -> bool {
        self.words == ["apply-groups", GROUP]
    }

    /// Its words as they take effect, outside of any group.
    pub fn effect(&self) -> Vec<&str> {
        let skip = if self.words.first().is_some_and(|word| word == "groups") { 2 } else { 0 };
        self.words.iter().skip(skip).map(String::as_str).collect()
    }
}

/// Words, quoted strings, `{ } [ ] ;` and line ends, without comments.
fn tokens(text: &str) -> Vec<&str> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() && c != '\n');
        let Some(first) = rest.chars().next() else { return tokens };
        let length = match first {
            '#' => rest.find('\n'),
            '/' if rest.starts_with("/*") => rest.find("*/").map(|end| end + 2),
            '"' => {
                let mut is_escaped = false;
                let is_closer = |c: char| {
                    !std::mem::replace(&mut is_escaped, false)
                        && if c == '\\' {
                            is_escaped = true;
                            false
                        } else {
                            c == '"'
                        }
                };
                rest[1..].find(is_closer).map(|end| end + 2)
            }
            '{' | '}' | '[' | ']' | ';' | '\n' => Some(1),
            _ => rest.find(|c: char| c.is_whitespace() || ";{}".contains(c)),
        };
        let (token, after) = rest.split_at(length.unwrap_or(rest.len()));
        tokens.extend((first != '#' && !token.starts_with("/*")).then_some(token));
        rest = after;
    }
}

/// `a [ b c ]` is two statements.
fn push(statements: &mut Vec<Statement>, words: &[&str], deactivates: bool) {
    let statement = |words: Vec<&str>| Statement { words: words.into_iter().map(String::from).collect(), deactivates };
    match words.iter().position(|word| *word == "[") {
        Some(open) => statements.extend(
            words[open + 1..]
                .iter()
                .filter(|word| **word != "]")
                .map(|item| statement([&words[..open], &[*item]].concat())),
        ),
        None => statements.push(statement(words.to_vec())),
    }
}

pub fn parse(text: &str) -> Result<Vec<Statement>, Diagnostic> {
    let (tokens, mut statements) = (tokens(text), Vec::new());
    if !tokens.iter().any(|token| matches!(*token, "{" | ";")) {
        for line in tokens.split(|token| *token == "\n") {
            if let [verb @ ("set" | "deactivate"), words @ ..] = line {
                push(&mut statements, words, *verb == "deactivate");
            }
        }
        return match tokens.iter().find(|token| **token != "\n") {
            Some(word) if statements.is_empty() => {
                Err(Diagnostic::new(Code::State, format!("this is not Junos configuration: it starts with {word:?}")))
            }
            _ => Ok(statements),
        };
    }
    let unbalanced = || Diagnostic::new(Code::State, "the configuration's braces do not pair up");
    let (mut words, mut open, mut is_inactive) = (Vec::new(), Vec::<(usize, usize)>::new(), false);
    let mut start = 0;
    for token in tokens {
        if matches!(token, "{" | ";") && std::mem::take(&mut is_inactive) {
            push(&mut statements, &words, true);
        }
        match token {
            "\n" | "protect:" | "replace:" => {}
            "inactive:" => is_inactive = true,
            "{" if open.len() == DEEPEST => return Err(unbalanced()),
            "{" => open.push((std::mem::replace(&mut start, words.len()), statements.len())),
            ";" => {
                push(&mut statements, &words, false);
                words.truncate(start);
            }
            "}" => {
                let (outer, count) = open.pop().ok_or_else(unbalanced)?;
                if statements.len() == count {
                    push(&mut statements, &words, false);
                }
                start = outer;
                words.truncate(start);
            }
            word => words.push(word),
        }
    }
    if open.is_empty() { Ok(statements) } else { Err(unbalanced()) }
}

/// Segue's group, and those of the operator's statements that could be in its way. None of these holds a secret.
pub fn narrow(statements: &[Statement]) -> String {
    let is_needed = |statement: &&Statement| {
        statement.is_in_own_group()
            || statement.words.iter().any(|word| word == "apply-groups-except")
                && statement.words.iter().any(|word| word == GROUP)
            || matches!(statement.words.first().map(String::as_str), Some("apply-groups"))
            || super::obstacles::claim(&statement.effect()).is_some()
    };
    let lines = statements.iter().filter(is_needed).map(Statement::line);
    ["# segue junos state, version 1".into()].into_iter().chain(lines).map(|line| line + "\n").join("")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn braces_and_set_lines_read_the_same() {
        let braces =
            "## changed\na { /* note */ b \"x; { \\\" y\"; ## SECRET-DATA\n inactive: c d { e [ 1 2 ]; } f { } }";
        let lines = "# note\nset a b \"x; { \\\" y\"\ndeactivate a c d\nset a c d e [ 1 2 ]\nset a f\n";
        assert_eq!(parse(braces).unwrap(), parse(lines).unwrap());
        assert_eq!(parse(lines).unwrap().len(), 5);
        assert!(parse("a { b;").is_err() && parse("hostname x").is_err());
    }
}
