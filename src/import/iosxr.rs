//! IOS XR's `show isis database verbose`. Routers go by their host names, as it prints them.

use std::str::FromStr;

use ipnet::IpNet;

use super::database::{Adjacency, Announcement, Database, FlexAlgo, bits, block, fill};
use super::json::hex;

/// A line with the lines that are indented below it, all trimmed.
type Entry<'a> = Vec<&'a str>;

struct Lsp<'a> {
    origin: String,
    is_pseudonode: bool,
    is_overloaded: bool,
    level: u8,
    entries: Vec<Entry<'a>>,
}

pub fn read(text: &str, database: &mut Database) -> Result<(), String> {
    for lsp in split(text)? {
        if lsp.is_pseudonode {
            database.pseudonodes.insert(lsp.origin);
            continue;
        }
        database.router(&lsp.origin).is_overloaded |= lsp.is_overloaded;
        for entry in &lsp.entries {
            read_entry(&lsp, entry, database).ok_or_else(|| format!("{} has the line `{}`", lsp.origin, entry[0]))?;
        }
    }
    Ok(())
}

/// `PE1.00` is a router, and `PE1.03` a segment for which it speaks.
fn node(name: &str) -> (&str, bool) {
    name.strip_suffix(".00").map_or((name, true), |router| (router, false))
}

fn split(text: &str) -> Result<Vec<Lsp<'_>>, String> {
    let (mut lsps, mut level, mut is_open) = (Vec::<Lsp>::new(), 2, false);
    for line in text.lines().filter(|line| !line.trim().is_empty()) {
        let (trimmed, indent) = (line.trim(), line.len() - line.trim_start().len());
        let id = trimmed.split(' ').next().and_then(|id| id.rsplit_once('-')).filter(|id| id.1.len() == 2);
        if trimmed.ends_with("Link State Database") {
            (level, is_open) = (if trimmed.contains("Level-1") { 1 } else { 2 }, true);
        } else if trimmed.starts_with("Total Level-") {
            is_open = false;
        } else if let Some((id, _)) = id.filter(|_| indent == 0 && trimmed.contains(" 0x")) {
            let (origin, is_pseudonode) = node(id);
            let is_overloaded = trimmed.ends_with("/1");
            lsps.push(Lsp { origin: origin.into(), is_pseudonode, is_overloaded, level, entries: Vec::new() });
        } else if let Some(lsp) = lsps.last_mut().filter(|_| indent > 0) {
            match lsp.entries.last_mut() {
                Some(entry) if indent > 2 => entry.push(trimmed),
                _ => lsp.entries.push(vec![trimmed]),
            }
        }
    }
    if is_open {
        Err("it is cut short: it does not end with its `Total Level-` line".into())
    } else if lsps.iter().all(|lsp| lsp.entries.is_empty()) {
        Err("it has no LSP with its contents; is it from `show isis database verbose`?".into())
    } else {
        Ok(lsps)
    }
}

/// The word after `key`.
fn after<T: FromStr>(line: &str, key: &str) -> Option<T> {
    line.split_once(key)?.1.trim_start().split([' ', ',']).next()?.parse().ok()
}

fn starting<'a>(entry: &[&'a str], key: &str) -> impl Iterator<Item = &'a str> {
    entry.iter().copied().filter(move |line| line.starts_with(key))
}

fn value<T: FromStr>(entry: &[&str], key: &str) -> Option<T> {
    starting(entry, key).find_map(|line| after(line, key))
}

/// The bits of each run of hexadecimal words that follows a line with `key`.
fn groups(entry: &[&str], key: &str) -> Vec<u8> {
    let words = |at: usize| entry[at + 1..].iter().take_while(|line| line.starts_with("0x"));
    let group = |at| bits(words(at).flat_map(|line| line.split(' ')).filter_map(hex));
    (0..entry.len()).filter(|at| entry[*at].contains(key)).flat_map(group).collect()
}

fn read_entry(lsp: &Lsp, entry: &Entry, database: &mut Database) -> Option<()> {
    let head = entry[0];
    let router = database.router(&lsp.origin);
    match head.split(':').next()? {
        "Hostname" => fill(&mut router.name, after(head, ":")),
        "IPv6 Address" => fill(&mut router.address, after(head, ":")),
        "IP Address" => fill(&mut router.router_id, after(head, ":")),
        "Router ID" => router.router_id = after(head, ":"),
        // With D:1, it is another router's, leaked from the level above.
        "Router Cap" if !head.contains("D:1") => capabilities(&lsp.origin, entry, database),
        "Metric" if head.contains("IS-Extended") => {
            let (far, is_pseudonode) = node(head.rsplit(' ').next()?);
            database.pseudonodes.extend(is_pseudonode.then(|| far.into()));
            let plain = database.adjacency(&lsp.origin, far, lsp.level, head.contains("(IPv6"));
            database.adjacencies.push(adjacency(entry, plain)?);
        }
        "Metric" | "SRv6 Locator" if head.contains('/') => {
            for line in starting(entry, "END SID:") {
                router.end_sids.extend(after::<std::net::Ipv6Addr>(line, ":"));
                router.has_usids |= line.contains(" uN");
            }
            database.prefixes.push(announcement(&lsp.origin, entry)?);
        }
        _ => {}
    }
    Some(())
}

fn capabilities(origin: &str, entry: &Entry, database: &mut Database) {
    let router = database.router(origin);
    let labels = |key| starting(entry, key).find_map(|line| block(after(line, "Base:"), after(line, "Range:")));
    fill(&mut router.srgb, labels("Segment Routing:"));
    fill(&mut router.srlb, labels("SR Local Block:"));
    fill(&mut router.mpls_msd, value(entry, "Label Imposition:"));
    let listed = starting(entry, "Algorithm:").filter(|line| !line.contains("Metric-Type"));
    router.algorithms.extend(listed.filter_map(|line| after::<u8>(line, ":")));
    for lines in entry.split(|line| *line == "Flex-Algo Definition:").skip(1) {
        let head = lines.first().copied().unwrap_or_default();
        let rule = |key| groups(lines, key).into_iter().collect();
        let definition = FlexAlgo {
            priority: after(head, "Priority:").unwrap_or_default(),
            metric: after(head, "Metric-Type:").unwrap_or_default(),
            include_all: rule("Include-All"),
            include_any: rule("Include-Any"),
            exclude_any: rule("Exclude-Any"),
            exclude_srlgs: Vec::new(),
        };
        match after(head, "Algorithm:") {
            Some(id) if !lines.iter().any(|line| line.contains("SRLG")) => database.define(id, definition),
            _ => database.notes.add("skipped flexible algorithms whose definition cannot be read", head),
        }
    }
}

fn adjacency(entry: &Entry, plain: Adjacency) -> Option<Adjacency> {
    let addresses = |side: &str| {
        ["IP", "IPv6"].into_iter().filter_map(|family| value(entry, &format!("{side} {family} Address:"))).collect()
    };
    let labels = starting(entry, "ADJ-SID:").filter(|line| line.contains("F:0") && line.contains("V:1"));
    let sids = starting(entry, "END.X SID:").filter(|line| after(line, "Alg:") == Some(0));
    let affinity = starting(entry, "Affinity:").filter_map(|line| hex(&after::<String>(line, ":")?));
    let delays: Option<String> = value(entry, "Link Min/Max Delay:");
    Some(Adjacency {
        addresses: addresses("Interface"),
        remote_addresses: addresses("Neighbor"),
        id: value(entry, "Local Interface ID:"),
        remote_id: entry.iter().find_map(|line| after(line, "Remote Interface ID:")),
        igp: Some(value(entry, "Metric:")?),
        te: value(entry, "Admin. Weight:"),
        delay: value(entry, "Link Average Delay:"),
        least_delay: delays.and_then(|delays| delays.split('/').next()?.parse().ok()),
        bandwidth: value::<u64>(entry, "Physical BW:").map(|kbps| kbps.saturating_mul(1000)),
        labels: labels.filter_map(|line| Some((line.contains("B:1"), after(line, "Adjacency-sid:")?))).collect(),
        sids: sids.filter_map(|line| Some((line.contains(" B:1"), after(line, "SID:")?))).collect(),
        affinity: affinity.flat_map(|word| bits([word])).chain(groups(entry, "Ext Admin Group")).collect(),
        ..plain
    })
}

fn announcement(origin: &str, entry: &Entry) -> Option<Announcement> {
    let head = entry[0];
    let index = |line| Some((after(line, "Algorithm:")?, after(line, "Index:")?));
    let is_leaked = |line: &&str| ["Interarea", "InAr", " D:1", " R:1"].iter().any(|mark| line.contains(mark));
    Some(Announcement {
        router: origin.into(),
        prefix: head.split(' ').find_map(|word| word.parse::<IpNet>().ok())?.trunc(),
        metric: after(head, "Metric:")?,
        is_leaked: entry.iter().any(is_leaked),
        indexes: starting(entry, "Prefix-SID Index:").filter_map(index).collect(),
        locator: after(head, "Algorithm:"),
    })
}
