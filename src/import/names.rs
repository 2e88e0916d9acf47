//! Names for nodes and links. Other files refer to them, so they stay as the previous snapshot had them.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::database::Database;
use super::links::Link;
use crate::topology::spec::{LinkSpec, NodeSpec};

/// Short enough that two of them, and a number, make a link's name.
const LONGEST: usize = 48;

fn safe(text: &str) -> String {
    let text = deunicode::deunicode(text);
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && !"_.".contains(c)).filter(|word| !word.is_empty());
    let name: String = words.into_iter().join("-").trim_start_matches(['.', '-']).chars().take(LONGEST).collect();
    if name.is_empty() { "node".into() } else { name }
}

fn claim(wanted: &str, taken: &mut BTreeSet<String>) -> String {
    let mut names = (1..).map(|n| if n == 1 { wanted.into() } else { format!("{wanted}-{n}") });
    names.find(|name| taken.insert(name.clone())).unwrap_or_default()
}

/// By the source's id.
pub fn of_nodes(database: &mut Database, previous: &[&NodeSpec]) -> BTreeMap<String, String> {
    let plain = |(id, router): (&String, &super::database::Router)| {
        let name = router.name.clone().or(router.router_id.map(|address| address.to_string()));
        (id.clone(), safe(name.as_deref().unwrap_or(id)))
    };
    let mut names: BTreeMap<_, _> = database.routers.iter().map(plain).collect();
    let counts = names.values().cloned().counts();
    let listed = database.routers.iter().filter(|(_, router)| router.is_listed);
    let listed = listed.filter_map(|(id, router)| Some((id, router.name.clone()?)));
    let earlier = previous.iter().sorted_by_key(|node| node.up == Some(false));
    let earlier = earlier.filter_map(|node| Some((node.source_id.as_ref()?, node.name.to_string())));
    let kept = listed.chain(earlier).filter(|(id, _)| names.contains_key(*id)).unique_by(|entry| entry.0);
    let kept: BTreeMap<_, _> = kept.unique_by(|entry| entry.1.clone()).collect();
    let mut taken = kept.values().cloned().collect();
    for (id, name) in &mut names {
        *name = match kept.get(id) {
            Some(kept) => kept.clone(),
            None if counts[name] > 1 => {
                database.notes.add("told routers of one name apart by their ids", &name);
                claim(&format!("{name}-{:.12}", safe(id)), &mut taken)
            }
            None => claim(name, &mut taken),
        };
    }
    names
}

/// In the order of `links`, whose ends already go by their nodes' names.
pub fn of_links(links: &[Link], previous: &[&LinkSpec]) -> Vec<String> {
    let ends = |link: &LinkSpec| {
        let ends = [link.a.as_ref()?, link.b.as_ref()?];
        let nodes = [ends[0].node.as_ref()?, ends[1].node.as_ref()?].into_iter().map(ToString::to_string).sorted();
        let addresses = ends.iter().filter_map(|end| Some(end.address?.0)).collect_vec();
        Some((nodes.collect_vec(), (link.name.as_ref()?.to_string(), addresses)))
    };
    let mut free = previous.iter().filter_map(|link| ends(link)).into_group_map();
    let mut taken = free.values().flatten().map(|(name, _)| name.clone()).collect();
    let mut names = vec![None; links.len()];
    // By address first, so that when one of two parallel links fails, the other does not take its name.
    for is_strict in [true, false] {
        for ([a, b], name) in links.iter().zip(&mut names).filter(|(_, name)| name.is_none()) {
            let Some(free) = free.get_mut(&vec![a.from.clone(), b.from.clone()]) else { continue };
            let is_ours = |address| a.addresses.contains(address) || b.addresses.contains(address);
            let found = free.iter().position(|(_, addresses)| !is_strict || addresses.iter().any(is_ours));
            *name = found.map(|at| free.remove(at).0);
        }
    }
    let named = links.iter().zip(names);
    named.map(|([a, b], name)| name.unwrap_or_else(|| claim(&format!("{}-{}", a.from, b.from), &mut taken))).collect()
}
