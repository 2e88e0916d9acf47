//! The JSON of `compile`, `render` and `plan`. Its fields are a promise: add to them, and change none.

use std::io::{self, Write};

use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};

use crate::intent::{Action, Delegate, Intent, Source};
use crate::path::{Metrics, Segment, Tail};
use crate::plan::RouterPlan;
use crate::platform::Config;
use crate::policy::{CandidatePath, Compiled, Policy, SegmentList, Steering};
use crate::ranges::Family;
use crate::topology::{Dataplane, Sid, Topology};

/// How many intents are turned to text at a time, so that the whole output is never in memory.
const ROUND: usize = 4096;
const CHUNK: usize = 128;

#[derive(Serialize)]
struct PolicyJson<'a> {
    intent: &'a str,
    headend: Option<&'a str>,
    endpoint: Option<&'a str>,
    color: Option<u32>,
    dataplane: Option<Dataplane>,
    #[serde(skip_serializing_if = "Option::is_none")]
    direction: Option<&'static str>,
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lock: Option<&'static str>,
    candidate_paths: Vec<PathJson<'a>>,
}

#[derive(Serialize)]
struct PathJson<'a> {
    preference: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    computed_by: Option<Delegate>,
    segment_lists: Vec<ListJson<'a>>,
}

#[derive(Serialize)]
struct ListJson<'a> {
    weight: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    family: Option<Family>,
    segments: Vec<SegmentJson<'a>>,
    sids: Vec<Sid>,
    metrics: Metrics,
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum SegmentJson<'a> {
    Node {
        node: &'a str,
        sid: Sid,
    },
    Adjacency {
        node: &'a str,
        link: &'a str,
        to: &'a str,
        sid: Sid,
    },
    Service {
        node: &'a str,
        service: &'a str,
        sid: Sid,
    },
    Decap {
        node: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        vrf: Option<&'a str>,
        sid: Sid,
    },
}

/// One policy a line, which suits both a parser and `grep`.
pub fn write_policies(out: &mut impl Write, compiled: &Compiled) -> io::Result<()> {
    let lines = |intents: &[Intent]| -> io::Result<Vec<u8>> {
        let mut text = Vec::with_capacity(intents.len() * 512);
        for policy in intents.iter().flat_map(|intent| policies(compiled, intent)) {
            text.extend(b",\n");
            serde_json::to_writer(&mut text, &policy)?;
        }
        Ok(text)
    };
    out.write_all(b"{\"version\":1,\"policies\":[")?;
    let mut comma = 1;
    for round in compiled.intents.chunks(ROUND) {
        for text in
            round.par_chunks(CHUNK).map(lines).collect::<io::Result<Vec<_>>>()?.iter().filter(|text| !text.is_empty())
        {
            out.write_all(&text[std::mem::take(&mut comma)..])?;
        }
    }
    let listed = |is_wanted: fn(&Action) -> bool| {
        let steerings = compiled.steerings.iter().filter(|steering| is_wanted(&steering.intent.action));
        let entry = |steering: &Steering| json!({"intent": steering.intent.name, "headend": compiled.topology[steering.headend].name});
        Value::from_iter(steerings.sorted_by_key(|steering| &steering.intent.name).map(entry))
    };
    let (blocks, routes) =
        (listed(|action| matches!(action, Action::Block)), listed(|action| matches!(action, Action::Route(_))));
    writeln!(out, "\n],\"blocks\":{blocks},\"routes\":{routes}}}")
}

fn policies<'a>(compiled: &'a Compiled, intent: &'a Intent) -> impl Iterator<Item = PolicyJson<'a>> {
    let topology = compiled.topology;
    let stranded = intent.ends.failure.as_ref().filter(|_| intent.routing().is_some()).map(|failure| PolicyJson {
        intent: &intent.name,
        headend: intent.ends.headends.iter().exactly_one().ok().map(|node| &*topology[*node].name),
        endpoint: intent.ends.endpoints.iter().exactly_one().ok().map(|node| &*topology[*node].name),
        color: None,
        dataplane: None,
        direction: None,
        status: "unsatisfiable",
        reason: Some(failure.summary()),
        lock: compiled.inputs.lock.map(|_| "broken"),
        candidate_paths: Vec::new(),
    });
    stranded.into_iter().chain(compiled.policies_of(intent).iter().map(|policy| PolicyJson {
        intent: &intent.name,
        headend: Some(&topology[policy.headend].name),
        endpoint: Some(&topology[policy.endpoint].name),
        color: Some(policy.color),
        dataplane: Some(policy.dataplane),
        direction: policy.is_return.then_some("return"),
        status: if policy.paths.is_ok() { "ok" } else { "unsatisfiable" },
        reason: policy.paths.as_ref().err().map(|problem| problem.summary()),
        lock: compiled.inputs.lock.map(|_| policy.standing.word()),
        candidate_paths: policy.candidate_paths().iter().map(|path| candidate_path(topology, policy, path)).collect(),
    }))
}

fn candidate_path<'a>(topology: &'a Topology, policy: &'a Policy, path: &CandidatePath) -> PathJson<'a> {
    let lists =
        policy.endings().flat_map(|tail| path.lists.iter().map(move |list| segment_list(topology, policy, list, tail)));
    let computed_by = if let Source::Delegated(delegate) = path.candidate.source { Some(delegate) } else { None };
    PathJson { preference: path.preference, computed_by, segment_lists: lists.collect() }
}

fn segment_list<'a>(
    topology: &'a Topology,
    policy: &'a Policy,
    list: &SegmentList,
    tail: Option<Tail>,
) -> ListJson<'a> {
    let steering = list.route.sids(topology, policy.dataplane).map(|(segment, sid)| {
        let node = &topology[segment.owner(topology)].name;
        match segment {
            Segment::Node(_) => SegmentJson::Node { node, sid },
            Segment::Service(service, _) => SegmentJson::Service { node, service: &topology[service].name, sid },
            Segment::Adjacency(edge) => SegmentJson::Adjacency {
                node,
                link: &topology[topology[edge].link].name,
                to: &topology[topology[edge].head].name,
                sid,
            },
        }
    });
    let node = &topology[policy.endpoint].name;
    let closing = tail.map(|Tail { sid, decaps, .. }| match decaps {
        true => SegmentJson::Decap { node, vrf: policy.dst_vrf().map(|vrf| &**vrf), sid },
        false => SegmentJson::Node { node, sid },
    });
    ListJson {
        weight: list.weight,
        family: tail.and_then(|tail| tail.family),
        segments: steering.chain(closing).collect(),
        sids: list.route.pushed(topology, policy.dataplane, tail),
        metrics: list.route.metrics,
    }
}

pub fn configs(configs: &[Config]) -> Value {
    let router = |config: &Config| json!({"name": config.router.name, "platform": config.router.platform, "config": config.text});
    json!({"version": 1, "routers": configs.iter().map(router).collect_vec()})
}

pub fn plan(plans: &[RouterPlan]) -> Value {
    let router = |plan: &RouterPlan| {
        let router = plan.config.router;
        json!({"name": router.name, "platform": router.platform, "changed": plan.is_changed(), "commands": plan.diff.commands, "undo": plan.diff.undo})
    };
    json!({"version": 1, "routers": plans.iter().map(router).collect_vec()})
}
