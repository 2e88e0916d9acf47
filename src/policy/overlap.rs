//! Decides which intent takes a packet that several match: the higher priority, and then the narrower match.

use std::cmp::Ordering;
use std::net::IpAddr;

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::steering::Steering;
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::intent::{Intent, Match};
use crate::ranges::Addresses;
use crate::topology::{NodeId, Topology};

/// Intents that all clash with each other would otherwise give a square of errors.
const MOST_CLASHES_AT_A_HEADEND: usize = 20;
/// Past this many pieces left over, a match is taken not to be shadowed.
const MOST_PIECES: usize = 1000;

#[derive(Default)]
struct Findings<'a> {
    clashes: Vec<(&'a Intent, &'a Intent, NodeId, Match)>,
    /// Each shadowed intent, with those that take its traffic.
    shadowed: Vec<(&'a Intent, Vec<&'a Intent>)>,
}

/// Sets each steering's rank. They must be sorted by headend.
pub fn rank(topology: &Topology, steerings: &mut [Steering], problems: &mut Vec<Diagnostic>) {
    let findings: Vec<_> = steerings.par_chunk_by_mut(|a, b| a.headend == b.headend).map(rank_at_headend).collect();
    for (a, b, headend, packet) in
        findings.iter().flat_map(|found| &found.clashes).unique_by(|c| (&c.0.name, &c.1.name))
    {
        let problem = Diagnostic::new(
            Code::Overlap,
            format!("`{}` and `{}` match the same traffic, and neither wins", a.name, b.name),
        );
        let label = format!("at {}, both match a packet {packet}", topology[*headend].name);
        problems
            .push(problem.at(b.origin.field("match")).label(label).related(a.origin.field("match"), "the other match"));
    }

    let shadowed = findings.iter().flat_map(|found| &found.shadowed).into_group_map_by(|entry| &entry.0.name);
    let mut headends = FxHashMap::default();
    for steering in
        steerings.iter().filter(|steering| !shadowed.is_empty() && shadowed.contains_key(&steering.intent.name))
    {
        *headends.entry(&steering.intent.name).or_insert(0) += 1;
    }
    for (name, entries) in
        shadowed.iter().filter(|(name, entries)| headends.get(*name) == Some(&entries.len())).sorted_by_key(|e| e.0)
    {
        let winners =
            entries.iter().flat_map(|entry| &entry.1).map(|intent| &intent.name).sorted().dedup().collect_vec();
        let problem = Diagnostic::new(Code::Shadowed, format!("`{name}` never gets a packet"));
        problems.push(
            problem
                .at(entries[0].0.origin.field("match"))
                .label(format!("all of this goes to {}", some_of(&winners, 5))),
        );
    }
}

fn rank_at_headend<'a>(steerings: &mut [Steering<'a>]) -> Findings<'a> {
    let mut findings = Findings::default();
    let mut winners_over: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    let tables = (0..steerings.len()).sorted_by_key(|index| steerings[*index].vrf).collect_vec();
    for table in tables.chunk_by(|a, b| steerings[*a].vrf == steerings[*b].vrf) {
        for (a, b) in suspects(steerings, table) {
            let common = steerings[a].traffic.intersection(&steerings[b].traffic);
            match (!common.is_empty()).then(|| precedence(&steerings[a], &steerings[b])) {
                None => {}
                Some(Ordering::Greater) => winners_over.entry(b).or_default().push(a),
                Some(Ordering::Less) => winners_over.entry(a).or_default().push(b),
                Some(Ordering::Equal) if findings.clashes.len() == MOST_CLASHES_AT_A_HEADEND => break,
                Some(Ordering::Equal) => {
                    findings.clashes.push((
                        steerings[a].intent,
                        steerings[b].intent,
                        steerings[a].headend,
                        common.example(),
                    ));
                }
            }
        }
    }

    // Losers first, so that each rank is final before it is passed on.
    let mut beats = winners_over.values().flatten().copied().counts();
    let mut ready = winners_over.keys().copied().filter(|loser| !beats.contains_key(loser)).collect_vec();
    while let Some(loser) = ready.pop() {
        let Some(winners) = winners_over.get(&loser) else { continue };
        for &winner in winners {
            steerings[winner].rank = steerings[winner].rank.max(steerings[loser].rank + 1);
            ready.extend((*beats.entry(winner).and_modify(|losers| *losers -= 1).or_default() == 0).then_some(winner));
        }
        if is_covered(&steerings[loser].traffic, winners.iter().map(|winner| &steerings[*winner].traffic)) {
            findings
                .shadowed
                .push((steerings[loser].intent, winners.iter().map(|winner| steerings[*winner].intent).collect()));
        }
    }
    findings
}

fn precedence(a: &Steering, b: &Steering) -> Ordering {
    let inside = || a.traffic.is_subset(&b.traffic).cmp(&b.traffic.is_subset(&a.traffic));
    a.intent.priority.cmp(&b.intent.priority).then_with(inside)
}

fn is_covered<'m>(traffic: &Match, covers: impl Iterator<Item = &'m Match> + Clone) -> bool {
    // The usual loser is a broad match under many narrow ones, and one look at the addresses clears it.
    let is_spanned = |side: fn(&Match) -> &Addresses| {
        side(traffic).is_subset(&covers.clone().flat_map(|cover| side(cover).iter()).collect())
    };
    if !is_spanned(|traffic| &traffic.dst) || !is_spanned(|traffic| &traffic.src) {
        return false;
    }
    let mut left = vec![traffic.clone()];
    for cover in covers {
        left = left.iter().flat_map(|piece| piece.difference(cover)).collect();
        if left.is_empty() || left.len() > MOST_PIECES {
            break;
        }
    }
    left.is_empty()
}

/// A range in one field of a match, and whose it is. Ports and the like are written as addresses, to have one type.
type Interval = (IpAddr, IpAddr, usize);

/// The pairs that overlap in whichever field tells these steerings apart best. No other pair can overlap.
fn suspects(steerings: &[Steering], table: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    let intervals = |field: usize| {
        let mut intervals: Vec<Interval> = Vec::with_capacity(table.len());
        for (&index, traffic) in table.iter().map(|index| (index, &steerings[*index].traffic)) {
            let as_address = |value: u16| IpAddr::V4(u32::from(value).into());
            match field {
                0 => intervals.extend(traffic.dst.iter().map(|(first, last)| (first, last, index))),
                1 => intervals.extend(traffic.src.iter().map(|(first, last)| (first, last, index))),
                _ => intervals
                    .extend(traffic.fields()[field - 2].iter().map(|(a, b)| (as_address(a), as_address(b), index))),
            }
        }
        intervals.sort_unstable();
        intervals
    };
    let overlapped =
        |intervals: &[Interval], at: usize| intervals[at + 1..].partition_point(|later| later.0 <= intervals[at].1);
    let mut best = (usize::MAX, Vec::new());
    for field in 0..6 {
        let intervals = intervals(field);
        let pairs = (0..intervals.len()).map(|at| overlapped(&intervals, at)).sum();
        if pairs < best.0 {
            best = (pairs, intervals);
        }
        if best.0 <= table.len() {
            break;
        }
    }
    let intervals = best.1;
    let pairs = (0..intervals.len()).flat_map(move |at| {
        let (own, later) = (intervals[at].2, &intervals[at + 1..][..overlapped(&intervals, at)]);
        later.iter().map(|other| (own.min(other.2), own.max(other.2))).collect_vec()
    });
    pairs.unique()
}
