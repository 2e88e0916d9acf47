//! One database from what several live routers say.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use itertools::Itertools;

use super::interfaces::{self, Interface};
use super::{Database, Format};
use crate::diagnostic::{Code, Diagnostic};

/// What one router printed.
#[derive(Default)]
pub struct Survey {
    pub database: Option<(Format, String)>,
    pub interfaces: String,
    pub pce_peers: String,
}

impl Survey {
    fn interfaces(&self) -> Result<Vec<Interface>, Diagnostic> {
        match self.database {
            Some((Format::Iosxr, _)) => Ok(interfaces::of_iosxr(&self.interfaces)),
            _ => interfaces::of_linux(&self.interfaces).map_err(|why| Diagnostic::new(Code::Import, why)),
        }
    }
}

/// `surveys` go by the routers' names in the inventory, and `pccs` are those that a PCE should have as peers.
pub fn from_surveys(surveys: &[(&str, Survey)], pccs: &[&str]) -> Result<Database, Diagnostic> {
    let is_mixed = !surveys.iter().filter_map(|(_, survey)| Some(survey.database.as_ref()?.0)).all_equal();
    let (mut views, mut ports) = (Vec::new(), Vec::new());
    for (name, survey) in surveys {
        let mut view = Database { sources: views.len(), ..Database::default() };
        if let Some((format, text)) = &survey.database {
            view.read(text, Some(*format)).map_err(|problem| problem.about(name))?;
        }
        if is_mixed {
            view.rename_by_router_id();
        }
        views.push(view);
        ports.push(survey.interfaces().map_err(|problem| problem.about(name))?);
    }
    // Each router's own word on itself outweighs a copy elsewhere, which across a partition is stale.
    let selves =
        views.iter().zip(surveys).zip(&ports).map(|((view, (name, _)), ports)| view.find(name, ports)).collect_vec();
    let mut whole = Database::default();
    for (view, own) in views.into_iter().zip(&selves) {
        whole.absorb(view, |id| own.as_ref() == Some(id) || !selves.iter().flatten().contains(id));
    }
    let mut named = BTreeMap::new();
    for ((name, survey), ports) in surveys.iter().zip(&ports) {
        match whole.find(name, ports) {
            Some(id) => {
                let router = whole.router(&id);
                (router.name, router.is_listed) = (Some(name.to_string()), true);
                whole.attach(&id, ports);
                named.insert(*name, id);
            }
            None if survey.database.is_some() => {
                let problem = Diagnostic::new(Code::Import, "it is not in its own link-state database");
                return Err(problem.about(name).help("wait until its IGP is up, or leave it out with `--routers`"));
            }
            None => whole.notes.add("skipped routers of the inventory that are not in the IGP", name),
        }
    }
    whole.compare_peers(surveys.iter().map(|(_, survey)| &*survey.pce_peers), &named, pccs);
    Ok(whole)
}

impl Database {
    /// The router that has these interfaces, or else this name.
    fn find(&self, name: &str, ports: &[Interface]) -> Option<String> {
        let has =
            |address: Option<IpAddr>| ports.iter().any(|port| address.is_some_and(|one| port.addresses.contains(&one)));
        let mut routers = self.routers.iter();
        let by_address =
            routers.clone().find(|(_, r)| has(r.router_id.map(Into::into)) || has(r.address.map(Into::into)));
        by_address
            .or_else(|| routers.find(|(_, router)| router.name.as_deref() == Some(name)))
            .map(|(id, _)| id.clone())
    }

    /// FRR calls a router by its system id, and IOS XR by its host name. Both know its router id.
    fn rename_by_router_id(&mut self) {
        let ids = self.routers.iter().filter_map(|(id, router)| Some((id.clone(), router.router_id?.to_string())));
        let ids: BTreeMap<_, _> = ids.collect();
        let rename = |id: &String| ids.get(id).unwrap_or(id).clone();
        self.routers =
            std::mem::take(&mut self.routers).into_iter().map(|(id, router)| (rename(&id), router)).collect();
        self.adjacencies.iter_mut().for_each(|one| (one.from, one.to) = (rename(&one.from), rename(&one.to)));
        self.prefixes.iter_mut().for_each(|one| one.router = rename(&one.router));
    }

    fn absorb(&mut self, view: Self, is_trusted: impl Fn(&String) -> bool) {
        self.routers.extend(view.routers.into_iter().filter(|(id, _)| is_trusted(id)));
        self.adjacencies.extend(view.adjacencies.into_iter().filter(|adjacency| is_trusted(&adjacency.from)));
        self.prefixes.extend(view.prefixes.into_iter().filter(|announcement| is_trusted(&announcement.router)));
        self.pseudonodes.extend(view.pseudonodes);
        view.flex_algos.into_iter().for_each(|(id, definition)| self.define(id, definition));
        view.notes.0.into_iter().for_each(|(reason, items)| self.notes.0.entry(reason).or_default().extend(items));
    }

    fn attach(&mut self, id: &str, ports: &[Interface]) {
        for adjacency in self.adjacencies.iter_mut().filter(|adjacency| adjacency.from == id) {
            // Unnumbered links share an address, which then tells nothing.
            let holders =
                ports.iter().filter(|port| port.addresses.iter().any(|one| adjacency.addresses.contains(one)));
            if let Ok(port) = holders.exactly_one() {
                adjacency.interface = Some(port.name.clone());
                adjacency.load = port.load.map(two_digits).or(adjacency.load);
            }
        }
    }

    fn compare_peers<'a>(
        &mut self,
        lists: impl Iterator<Item = &'a str>,
        named: &BTreeMap<&str, String>,
        pccs: &[&str],
    ) {
        let entries = lists.flat_map(|list| list.split("Peer address:").skip(1)).collect_vec();
        let up = entries.iter().filter(|entry| entry.contains("State: Up"));
        let mut peers: BTreeSet<_> = up.filter_map(|entry| entry.split_whitespace().next()).collect();
        for (name, id) in named.iter().filter(|_| !entries.is_empty()) {
            let is_peer = self.routers[id].router_id.is_some_and(|address| peers.remove(&*address.to_string()));
            if !is_peer && pccs.contains(name) {
                self.notes.add("found routers of the inventory that are not the PCE's peers", name);
            }
        }
        peers.into_iter().for_each(|peer| self.notes.add("found peers of the PCE that are not in the inventory", peer));
    }
}

/// So that a snapshot does not change with every packet. Below a megabit is the IGP's own chatter.
fn two_digits(rate: u64) -> u64 {
    let unit = 10u64.pow(rate.checked_ilog10().unwrap_or_default().saturating_sub(1).max(6));
    rate / unit * unit
}
