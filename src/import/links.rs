//! From adjacencies to links: each direction once, however many views report it, and then the two joined.

use std::collections::BTreeSet;
use std::net::IpAddr;

use itertools::Itertools;

use super::database::{Adjacency, Database, Notes, Plane, fill};

pub type Link = [Adjacency; 2];

/// One direction, and the views that have reported it.
type Seen = (Adjacency, BTreeSet<Plane>);

pub fn links(database: &mut Database) -> Vec<Link> {
    let (mut notes, mut links) = (std::mem::take(&mut database.notes), Vec::new());
    let adjacencies = across_segments(database, &mut notes);
    let has = |is_ipv6| adjacencies.iter().any(|adjacency| adjacency.plane.is_ipv6 == is_ipv6);
    let is_dual_stack = has(false) && has(true);
    if !adjacencies.iter().map(|adjacency| adjacency.plane.level).all_equal() {
        notes.add("joined two levels into one graph, though routers prefer a path within a level", "1 and 2");
    }
    let ends = |one: &Adjacency| [one.from.clone(), one.to.clone()].into_iter().sorted().collect_vec();
    for (ends, group) in adjacencies.into_iter().into_group_map_by(ends).into_iter().sorted() {
        let title = ends.iter().map(|id| database.title(id)).join(" - ");
        if ends[0] == ends[1] {
            notes.add("skipped links from a router to itself", title);
            continue;
        } else if !ends.iter().all(|id| database.routers.contains_key(id)) {
            notes.add("skipped links to routers that are not in the data", title);
            continue;
        }
        let (forth, back): (Vec<_>, Vec<_>) = group.into_iter().partition(|adjacency| adjacency.from == ends[0]);
        let [mut forth, mut back] = [forth, back].map(|side| distinct(side, &title, &mut notes));
        // Those that name each other first, and then the rest in order.
        for fits in [faces, may_face] {
            forth.retain(|(near, planes)| {
                let Some(at) = back.iter().position(|far| fits(near, &far.0)) else { return true };
                if is_dual_stack && planes.iter().map(|plane| plane.is_ipv6).all_equal() {
                    notes.add("kept links that only one address family uses, as if both did", &title);
                }
                links.push(joined(near.clone(), back.remove(at).0));
                false
            });
        }
        if !forth.is_empty() || !back.is_empty() {
            notes.add("skipped links that only one end reports, which the IGP does not use", title);
        }
    }
    database.notes = notes;
    links
}

/// A shared segment becomes a link between each two of its routers, at the cost of getting onto it.
fn across_segments(database: &mut Database, notes: &mut Notes) -> Vec<Adjacency> {
    let mut direct = std::mem::take(&mut database.adjacencies);
    direct.retain(|adjacency| !database.pseudonodes.contains(&adjacency.from));
    for (segment, id) in (1..).zip(&database.pseudonodes) {
        let members = direct.extract_if(.., |adjacency| adjacency.to == *id).collect_vec();
        notes.add("made each shared segment a mesh of links, with no adjacency SIDs", id);
        for member in &members {
            let others = members.iter().map(|other| &other.from).filter(|other| **other != member.from).unique();
            direct.extend(others.map(|other| Adjacency {
                to: other.clone(),
                plane: Plane { segment, ..member.plane },
                remote_addresses: BTreeSet::new(),
                remote_id: None,
                labels: BTreeSet::new(),
                sids: BTreeSet::new(),
                ..member.clone()
            }));
        }
    }
    direct
}

/// Whether the two give different addresses of one family.
fn clash(ours: &BTreeSet<IpAddr>, theirs: &BTreeSet<IpAddr>) -> bool {
    ours.is_disjoint(theirs) && ours.iter().any(|a| theirs.iter().any(|b| a.is_ipv4() == b.is_ipv4()))
}

fn differ(ours: Option<u64>, theirs: Option<u64>) -> bool {
    ours.zip(theirs).is_some_and(|(ours, theirs)| ours != theirs)
}

fn distinct(adjacencies: Vec<Adjacency>, title: &str, notes: &mut Notes) -> Vec<Seen> {
    let mut seen: Vec<Seen> = Vec::new();
    for new in adjacencies.into_iter().sorted() {
        let is_same = |(old, _): &Seen| {
            !differ(old.id, new.id) && (old.id.and(new.id).is_some() || !old.addresses.is_disjoint(&new.addresses))
        };
        let may_be = |(old, planes): &Seen| {
            let is_other_view = !planes.contains(&new.plane) && old.plane.segment == new.plane.segment;
            is_other_view && !differ(old.id, new.id) && !clash(&old.addresses, &new.addresses)
        };
        let attributes = |one: &Adjacency| (one.igp, one.te, one.delay, one.bandwidth);
        let is_alike = |held: &Seen| may_be(held) && attributes(&held.0) == attributes(&new);
        let found = seen.iter().position(is_same).or_else(|| seen.iter().position(is_alike));
        let Some(at) = found.or_else(|| seen.iter().position(may_be)) else {
            seen.push((new.clone(), [new.plane].into()));
            continue;
        };
        let (old, planes) = &mut seen[at];
        if differ(old.igp, new.igp) {
            notes.add("took IPv4's metric, or the lower level's, where a link has several", title);
        }
        planes.insert(new.plane);
        absorb(old, new);
    }
    seen
}

fn absorb(old: &mut Adjacency, new: Adjacency) {
    fill(&mut old.id, new.id);
    fill(&mut old.remote_id, new.remote_id);
    fill(&mut old.igp, new.igp);
    fill(&mut old.te, new.te);
    fill(&mut old.delay, new.delay);
    fill(&mut old.least_delay, new.least_delay);
    fill(&mut old.bandwidth, new.bandwidth);
    fill(&mut old.load, new.load);
    fill(&mut old.interface, new.interface);
    old.addresses.extend(new.addresses);
    old.remote_addresses.extend(new.remote_addresses);
    old.labels.extend(new.labels);
    old.sids.extend(new.sids);
    old.affinity.extend(new.affinity);
    old.srlgs.extend(new.srlgs);
}

fn may_face(a: &Adjacency, b: &Adjacency) -> bool {
    let denies = |a: &Adjacency, b: &Adjacency| differ(a.remote_id, b.id) || clash(&a.remote_addresses, &b.addresses);
    a.plane.segment == b.plane.segment && !denies(a, b) && !denies(b, a)
}

fn faces(a: &Adjacency, b: &Adjacency) -> bool {
    let names = |a: &Adjacency, b: &Adjacency| {
        a.remote_id.is_some() && a.remote_id == b.id || !a.remote_addresses.is_disjoint(&b.addresses)
    };
    may_face(a, b) && (names(a, b) || names(b, a))
}

/// An end's address may be known only to the other end.
fn joined(mut a: Adjacency, mut b: Adjacency) -> Link {
    a.addresses.extend(&b.remote_addresses);
    b.addresses.extend(&a.remote_addresses);
    [a, b]
}
