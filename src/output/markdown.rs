//! A plan as a comment on a pull request. Whatever a file said goes inside a code fence, where it is only text.

use std::io;

use itertools::Itertools;

use super::effects::{Effects, write_change};
use super::plan;
use super::problems::{self, Problem};
use crate::diagnostic::counted;
use crate::plan::RouterPlan;

/// GitHub refuses a comment of over 65,536 characters. The rest is left for what a pipeline adds.
const LONGEST: usize = 60_000;
/// So that one large item does not crowd out all the others.
const LONGEST_ITEM: usize = 15_000;
const LONGEST_LINE: usize = 1000;
/// A router's diff is shown unfolded if there are no more than these.
const MOST_UNFOLDED: usize = 3;

#[derive(Default)]
struct Comment {
    text: String,
    left_out: Vec<String>,
}

pub fn plan(effects: Option<&Effects>, plans: Option<&[RouterPlan]>, problems: &[Problem]) -> String {
    let mut comment = Comment::default();
    let summary = plans.map_or("**There is no plan:** the workspace has errors.".into(), |plans| {
        let (head, rest) = plan::summary(plans);
        format!("**{head}** {rest}")
    });
    comment.text = format!("### segue plan\n\n{summary}\n");
    let problems = problems.iter().sorted_by_key(|problem| !problem.diagnostic.code.is_error());
    let problem = |problem| fenced("text", &problems::text(std::slice::from_ref(problem), false));
    comment.section("Problems", "problem", LONGEST / 4, problems.map(problem));
    if let Some(effects) = effects {
        let change = |change| fenced("text", &plain(|out| write_change(out, change)));
        comment.section("Network", "change", LONGEST * 2 / 5, effects.network.iter().map(change));
        let effect = |effect| fenced("diff", &plain(|out| effects.write_effect(out, effect)));
        let intents = effects.intents.iter().sorted_by_key(|effect| effect.kind).map(effect);
        comment.section(&format!("Intents: {}", effects.summary()), "intent", LONGEST * 3 / 4, intents);
    }
    let changed = plans.into_iter().flatten().filter(|plan| plan.is_changed()).collect_vec();
    let open = if changed.len() <= MOST_UNFOLDED { " open" } else { "" };
    let router = |plan: &&RouterPlan| {
        let (router, commands) = (plan.config.router, counted(plan.diff.commands.len(), "command"));
        let diff = fenced("diff", &plain(|out| plan::write_sections(out, plan)));
        format!(
            "<details{open}><summary><code>{}</code> ({}): {commands}</summary>\n\n{diff}\n</details>\n",
            router.name, router.platform
        )
    };
    comment.section("Configuration", "router", LONGEST, changed.iter().map(router));
    if !comment.left_out.is_empty() {
        let left_out = comment.left_out.join(", ");
        comment.text +=
            &format!("\n_Left out for length: {left_out}. Without `--format markdown`, segue prints all._\n");
    }
    comment.text
}

impl Comment {
    /// Adds items for as long as the whole stays within `budget`.
    fn section(&mut self, title: &str, noun: &str, budget: usize, items: impl ExactSizeIterator<Item = String>) {
        let mut left = items.len();
        if left > 0 {
            self.text += &format!("\n#### {title}\n");
        }
        for item in items {
            if self.text.len() + item.len() > budget {
                return self.left_out.push(counted(left, noun));
            }
            self.text += &format!("\n{item}");
            left -= 1;
        }
    }
}

fn plain(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut text = Vec::new();
    _ = write(&mut text);
    anstream::adapter::strip_str(&String::from_utf8_lossy(&text)).to_string()
}

fn fenced(language: &str, text: &str) -> String {
    let (mut body, mut lines) = (String::new(), text.trim_end().lines());
    while let Some(line) = lines.next() {
        // A diff is coloured by its first column.
        let line = line.strip_prefix("  ").filter(|_| language == "diff").unwrap_or(line);
        body.extend(line.chars().take(LONGEST_LINE).chain(line.chars().nth(LONGEST_LINE).map(|_| '…')).chain(['\n']));
        if body.len() > LONGEST_ITEM && lines.clone().next().is_some() {
            body += &format!("… and {}\n", counted(lines.count(), "more line"));
            break;
        }
    }
    let backticks = body.split(|c| c != '`').map(str::len).max().unwrap_or_default();
    let fence = "`".repeat(backticks.max(2) + 1);
    format!("{fence}{language}\n{body}{fence}\n")
}
