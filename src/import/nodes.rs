//! What each router has of the prefixes: its node SIDs, locators, networks and VRFs.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv6Addr};

use ipnet::IpNet;
use itertools::Itertools;

use super::database::{Announcement, BgpRoute, Database, Notes, fill};
use super::links::Link;

#[derive(Default)]
pub struct Holdings {
    /// By algorithm.
    pub indexes: BTreeMap<u8, u64>,
    pub locators: BTreeMap<u8, IpNet>,
    pub networks: BTreeSet<IpNet>,
    pub vrfs: BTreeMap<String, Vrf>,
}

pub struct Vrf {
    pub targets: BTreeSet<String>,
    pub networks: BTreeSet<IpNet>,
    pub label: Option<u64>,
    /// IPv4's, and IPv6's.
    pub decap: [Option<Ipv6Addr>; 2],
}

pub fn holdings(database: &mut Database, links: &[Link]) -> BTreeMap<String, Holdings> {
    let mut all: BTreeMap<_, _> = database.routers.keys().map(|id| (id.clone(), Holdings::default())).collect();
    let link_addresses: BTreeSet<IpAddr> = links.iter().flatten().flat_map(|end| &end.addresses).copied().collect();
    let own = std::mem::take(&mut database.prefixes).into_iter().filter(|announcement| !announcement.is_leaked);
    let by_prefix = own.into_group_map_by(|announcement| announcement.prefix);
    for (prefix, announcements) in by_prefix.iter().sorted_by_key(|entry| entry.0) {
        let is_locator = announcements.iter().any(|announcement| announcement.locator.is_some());
        let is_host = prefix.prefix_len() == prefix.max_prefix_len();
        // A prefix that is passed up a level bears no mark, but costs more.
        let nearest =
            announcements.iter().filter(|one| one.locator.is_some() == is_locator).min_set_by_key(|one| one.metric);
        let is_anycast = !nearest.iter().map(|announcement| &announcement.router).all_equal();
        let on_links = link_addresses.range(prefix.network()..=prefix.broadcast()).count();
        // An aggregate covers link addresses too, but it is far wider than they need.
        let is_link = on_links > 0 && prefix.prefix_len() >= if prefix.addr().is_ipv4() { 24 } else { 64 };
        for Announcement { router: id, indexes, locator, .. } in nearest {
            let Some((router, held)) = database.routers.get_mut(id).zip(all.get_mut(id)) else {
                database.notes.add("skipped the prefixes of routers that are not in the data", id);
                continue;
            };
            if is_anycast && (is_locator || !indexes.is_empty()) {
                database.notes.add("skipped anycast SIDs and locators", prefix);
            } else if let Some(algorithm) = locator {
                held.locators.entry(*algorithm).or_insert(*prefix);
            } else if let (IpAddr::V4(address), true) = (prefix.addr(), is_host && !indexes.is_empty()) {
                fill(&mut router.router_id, Some(address));
                if router.router_id == Some(address) || held.indexes.is_empty() {
                    held.indexes = indexes.clone();
                }
            } else if let (IpAddr::V6(address), true) = (prefix.addr(), is_host && !is_anycast) {
                fill(&mut router.address, Some(address));
            }
            held.networks.extend((!is_locator && !is_link).then_some(prefix));
        }
    }
    place_routes(database, &mut all);
    all
}

fn place_routes(database: &mut Database, all: &mut BTreeMap<String, Holdings>) {
    let loopbacks = database.routers.iter().flat_map(|(id, router)| {
        let addresses = router.router_id.map(IpAddr::V4).into_iter().chain(router.address.map(IpAddr::V6));
        addresses.map(move |address| (address, id))
    });
    let loopbacks: BTreeMap<_, _> = loopbacks.collect();
    let mut tables: BTreeMap<_, Vec<_>> = BTreeMap::new();
    let mut unplaced: BTreeSet<_> = database.routes.iter().map(|route| (&route.distinguisher, route.prefix)).collect();
    for route in &database.routes {
        // A border router that passes a route on changes its next hop and its label, and so spoils a transposed SID.
        let is_owner = |id: &&String| {
            let holds = |sid: Ipv6Addr| all[*id].locators.values().any(|locator| locator.contains(&IpAddr::V6(sid)));
            route.sid.is_none_or(holds)
        };
        if let Some(id) = route.next_hop.and_then(|address| loopbacks.get(&address).copied()).filter(is_owner) {
            tables.entry((id, &route.distinguisher)).or_default().push(route);
            unplaced.remove(&(&route.distinguisher, route.prefix));
        }
    }
    for (_, prefix) in unplaced {
        database.notes.add("skipped BGP routes that come from no router in the data", prefix);
    }
    for ((id, distinguisher), routes) in tables {
        let Some(held) = all.get_mut(id) else { continue };
        let Some(distinguisher) = distinguisher else {
            held.networks.extend(routes.iter().map(|route| route.prefix));
            continue;
        };
        let vrf = vrf(&routes, distinguisher, &mut database.notes);
        // BGP carries no VRF's name. The route target gives a VPN the same one everywhere.
        let by_target = vrf.targets.first().map(|target| format!("rt-{target}").replace(':', "-"));
        let name = by_target.filter(|name| !held.vrfs.contains_key(name));
        let name = name.unwrap_or_else(|| format!("rd-{distinguisher}").replace(':', "-"));
        database.notes.add("named VRFs by route target, and took each to import what it exports", &name);
        held.vrfs.insert(name, vrf);
    }
}

fn vrf(routes: &[&BgpRoute], distinguisher: &str, notes: &mut Notes) -> Vrf {
    let labels = routes.iter().filter_map(|route| route.label).unique().at_most_one().ok();
    let sids = [true, false].map(|is_ipv4| {
        let family = routes.iter().filter(|route| route.prefix.addr().is_ipv4() == is_ipv4);
        family.filter_map(|route| route.sid).unique().at_most_one().ok()
    });
    if labels.is_none() || sids.contains(&None) {
        notes.add("skipped the labels or SIDs of VRFs that have one for each route", distinguisher);
    }
    Vrf {
        targets: routes.iter().flat_map(|route| route.targets.clone()).collect(),
        networks: routes.iter().map(|route| route.prefix).collect(),
        label: labels.flatten(),
        decap: sids.map(Option::flatten),
    }
}
