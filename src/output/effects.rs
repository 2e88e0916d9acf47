//! What a change does to the network and to the intents, for `plan --base` and `topology diff`.

use std::io::{self, Write};

use itertools::Itertools;
use serde_json::{Value, json};

use super::policies::{self, metrics, walk};
use super::{BOLD, DIM, GREEN, RED, paint};
use crate::intent::Intent;
use crate::plan::{Effect, EffectKind};
use crate::policy::{Compiled, Policy, SegmentList};
use crate::topology::{Change, Field};

/// The intents that a change touches, with the two results that it lies between.
pub struct Effects<'a> {
    pub compiled: [&'a Compiled<'a>; 2],
    pub network: Vec<Change>,
    pub intents: Vec<Effect<'a>>,
}

fn sids(compiled: &Compiled, policy: &Policy, list: &SegmentList) -> String {
    let pushed = |tail| list.route.pushed(compiled.topology, policy.dataplane, tail).iter().join(" ");
    policy.endings().map(pushed).join("; ")
}

fn faults<'c>(compiled: &'c Compiled, intent: &'c Intent) -> impl Iterator<Item = &'c str> {
    let faults = compiled.policies_of(intent).iter().filter_map(|policy| policy.paths.as_ref().err());
    faults.chain(&intent.ends.failure).map(|fault| &*fault.message)
}

/// A line for each segment list, and one for each policy that has none.
pub fn lines(compiled: &Compiled, intent: &Intent, with_metrics: bool) -> Vec<String> {
    let line = |(policy, list): (&Policy, &SegmentList)| {
        let metrics = if with_metrics { format!("  {}", metrics(list.route.metrics)) } else { String::new() };
        format!("{}  [{}]{metrics}", walk(&compiled.network, &list.route), sids(compiled, policy, list))
    };
    let lists = compiled.policies_of(intent).iter().flat_map(|policy| policy.lists().map(move |list| (policy, list)));
    lists.map(line).chain(faults(compiled, intent).map(String::from)).collect()
}

impl Effects<'_> {
    fn sides<T: Default>(&self, effect: &Effect, of: impl Fn(&Compiled, &Intent) -> T) -> [T; 2] {
        let (before, after) = effect.intents.left_and_right();
        [(self.compiled[0], before), (self.compiled[1], after)]
            .map(|(compiled, intent)| intent.map(|intent| of(compiled, intent)).unwrap_or_default())
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        self.network.iter().try_for_each(|change| write_change(out, change))?;
        if !self.network.is_empty() {
            writeln!(out)?;
        }
        self.intents.iter().try_for_each(|effect| self.write_effect(out, effect).and_then(|()| writeln!(out)))
    }

    pub fn write_effect(&self, out: &mut impl Write, effect: &Effect) -> io::Result<()> {
        writeln!(out, "intent {}: {}", paint(BOLD, effect.name()), effect.kind.word())?;
        write_fields(out, &effect.fields)?;
        let [before, after] = self.sides(effect, |compiled, intent| {
            let is_whole = matches!(effect.kind, EffectKind::Added | EffectKind::Removed);
            let traffic = is_whole.then(|| policies::traffic(compiled, intent));
            traffic
                .into_iter()
                .chain(policies::without_policy(compiled, intent))
                .chain(lines(compiled, intent, true))
                .collect_vec()
        });
        let [old, new] = [&before, &after].map(|lines| lines.iter().collect::<rustc_hash::FxHashSet<_>>());
        for (style, sign, lines, others) in [(RED, '-', &before, &new), (GREEN, '+', &after, &old)] {
            let mut own = lines.iter().filter(|line| !others.contains(line));
            own.try_for_each(|line| writeln!(out, "  {}", paint(style, format_args!("{sign} {line}"))))?;
        }
        if before == after && !before.is_empty() {
            writeln!(out, "    {}", paint(DIM, "its paths stay as they are"))?;
        }
        Ok(())
    }

    /// `3 added, 1 moved`.
    pub fn summary(&self) -> String {
        let counts = self.intents.iter().map(|effect| effect.kind).sorted().dedup_with_count();
        counts.map(|(count, kind)| format!("{count} {}", kind.word())).join(", ")
    }

    pub fn json(&self) -> Value {
        let paths = |compiled: &Compiled, intent: &Intent| {
            let of_policy = |policy: &Policy| {
                let [headend, endpoint] = policy.ends(compiled.topology);
                let path = |list: &SegmentList| {
                    let sids = policy
                        .endings()
                        .map(|tail| list.route.pushed(compiled.topology, policy.dataplane, tail))
                        .next();
                    let path = walk(&compiled.network, &list.route);
                    json!({"headend": headend, "endpoint": endpoint, "path": path, "sids": sids, "metrics": list.route.metrics})
                };
                policy.lists().map(path).collect_vec()
            };
            let faults = faults(compiled, intent).map(|reason| json!({"reason": reason}));
            compiled.policies_of(intent).iter().flat_map(of_policy).chain(faults).collect_vec()
        };
        let entry = |effect: &Effect| {
            let [before, after] = self.sides(effect, paths);
            json!({"intent": effect.name(), "effect": effect.kind, "fields": effect.fields, "before": before, "after": after})
        };
        self.intents.iter().map(entry).collect()
    }

    /// The same, with each path as a line of text.
    pub fn json_of_lines(&self) -> Value {
        let entry = |effect: &Effect| {
            let [before, after] = self.sides(effect, |compiled, intent| lines(compiled, intent, false));
            json!({"intent": effect.name(), "effect": effect.kind, "before": before, "after": after})
        };
        self.intents.iter().map(entry).collect()
    }
}

pub fn write_change(out: &mut impl Write, Change { kind, name, change, fields }: &Change) -> io::Result<()> {
    writeln!(out, "{kind} {}: {change}", paint(BOLD, name))?;
    write_fields(out, fields)
}

fn write_fields(out: &mut impl Write, fields: &[Field]) -> io::Result<()> {
    fields.iter().try_for_each(|field| {
        let [before, after] = [&field.before, &field.after].map(|value| value.as_deref().unwrap_or("none"));
        writeln!(out, "    {}: {before} → {after}", field.field)
    })
}
