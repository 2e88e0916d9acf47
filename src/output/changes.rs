//! What a change of topology does to the network, and to the intents.

use std::collections::BTreeMap;
use std::io::{self, Write};

use itertools::Itertools;
use serde::Serialize;

use super::{BOLD, GREEN, RED, paint};
use crate::diagnostic::Diagnostic;
use crate::policy::Compiled;
use crate::topology::Change;

#[derive(Serialize)]
pub struct Effect {
    intent: String,
    /// `moved`, `broken` or `healed`.
    effect: &'static str,
    before: Vec<String>,
    after: Vec<String>,
}

/// Each intent's paths in words, and why any of its policies has none.
fn outcomes(compiled: &Compiled) -> BTreeMap<String, [Vec<String>; 2]> {
    let mut outcomes = BTreeMap::new();
    for intent in compiled.intents {
        let policies = compiled.policies_of(intent);
        let paths = policies.iter().flat_map(|policy| super::policies::describe(compiled, policy));
        let faults =
            policies.iter().filter_map(|policy| policy.paths.as_ref().err()).chain(intent.ends.failure.as_ref());
        outcomes
            .insert(intent.name.to_string(), [paths.collect(), faults.map(|fault| fault.message.clone()).collect()]);
    }
    outcomes
}

/// `unknown` are the names that the intents use and the later snapshot lacks.
pub fn of_intents(old: &Compiled, new: &Compiled, unknown: &[&Diagnostic]) -> Vec<Effect> {
    let (old, new) = (outcomes(old), outcomes(new));
    let unresolved = |reasons| [Vec::new(), reasons];
    let was = unresolved(vec!["it names something that is not in the topology".to_owned()]);
    let is = unresolved(unknown.iter().map(|fault| fault.message.clone()).unique().collect());
    let compare = |name: &String| {
        let (before, after) = (old.get(name).unwrap_or(&was), new.get(name).unwrap_or(&is));
        let effect = match after[1].len().cmp(&before[1].len()) {
            _ if !new.contains_key(name) => "broken",
            std::cmp::Ordering::Greater => "broken",
            std::cmp::Ordering::Less => "healed",
            std::cmp::Ordering::Equal if before[0] != after[0] => "moved",
            std::cmp::Ordering::Equal => return None,
        };
        Some(Effect { intent: name.clone(), effect, before: before.concat(), after: after.concat() })
    };
    old.keys().merge(new.keys()).dedup().filter_map(compare).collect()
}

pub fn write(out: &mut impl Write, changes: &[Change], effects: &[Effect]) -> io::Result<()> {
    if changes.is_empty() {
        return writeln!(out, "No changes.");
    }
    for Change { kind, name, change, fields } in changes {
        writeln!(out, "{kind} {}: {change}", paint(BOLD, name))?;
        for field in fields {
            let [before, after] = [&field.before, &field.after].map(|value| value.as_deref().unwrap_or("none"));
            writeln!(out, "    {}: {before} → {after}", field.field)?;
        }
    }
    for Effect { intent, effect, before, after } in effects {
        writeln!(out, "\nintent {}: {effect}", paint(BOLD, intent))?;
        for (style, sign, lines, others) in [(RED, '-', before, after), (GREEN, '+', after, before)] {
            let mut own = lines.iter().filter(|line| !others.contains(line));
            own.try_for_each(|line| writeln!(out, "  {}", paint(style, format_args!("{sign} {line}"))))?;
        }
    }
    Ok(())
}
