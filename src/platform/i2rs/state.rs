//! RIBs, as an agent reports them or as they were rendered.

use std::collections::{BTreeMap, BTreeSet};

use crate::diagnostic::{Code, Diagnostic};
use crate::xml::Element;

#[derive(Default)]
pub struct Rib {
    pub family: String,
    pub routes: BTreeMap<u64, Route>,
    pub nexthops: BTreeSet<u32>,
}

/// Each part is the whole element of that name.
pub struct Route {
    pub intent: String,
    pub matches: Element,
    pub nexthop: Element,
    pub attributes: Element,
    pub is_inactive: bool,
}

#[derive(Default)]
pub struct State {
    pub ribs: BTreeMap<String, Rib>,
    /// The `nh-add` calls that define the shared next hops.
    pub definitions: Vec<Element>,
}

impl Route {
    pub fn parts(&self) -> [&Element; 3] {
        [&self.matches, &self.nexthop, &self.attributes]
    }
}

/// Without what the agent adds or may spell differently: prefixes on identities, empty containers, ids of its own, order.
fn meaning(element: &Element) -> Element {
    let is_noise = |child: &Element| {
        child.text.is_empty() && child.children.is_empty()
            || ["nexthop-id", "sharing-flag"].contains(&child.name.as_str())
    };
    let mut children: Vec<_> = element.children.iter().map(meaning).filter(|child| !is_noise(child)).collect();
    // A list's key has to come first, and here the keys are the only names that end in `-id`.
    children.sort_by_cached_key(|child| {
        (
            !child.name.ends_with("-id"),
            child.name.clone(),
            child.children.first().map(|key| (key.text.len(), key.text.clone())),
        )
    });
    let text = match element
        .text
        .parse::<ipnet::IpNet>()
        .map(|net| net.to_string())
        .or(element.text.parse::<std::net::IpAddr>().map(|a| a.to_string()))
    {
        Ok(canonical) => canonical,
        Err(_) if element.name == "outgoing-interface" => element.text.clone(),
        Err(_) => element.text.rsplit(':').next().unwrap_or_default().into(),
    };
    Element { attributes: Vec::new(), name: element.name.clone(), text, children, comment: String::new() }
}

pub fn parse(text: &str) -> Result<State, Diagnostic> {
    let root = Element::parse(text).map_err(|reason| Diagnostic::new(Code::State, reason))?;
    if root.children.is_empty() && !root.text.trim().is_empty() {
        return Err(Diagnostic::new(Code::State, "this is not XML"));
    }
    let part = |parent: &Element, name: &str| {
        parent.all(name).next().map_or(Element { name: name.into(), ..Element::default() }, meaning)
    };
    let mut state = State { definitions: root.all("nh-add").cloned().collect(), ..State::default() };
    for rib in root.find("rib-list") {
        let route = |route: &Element| {
            let [matches, nexthop, attributes] = ["match", "nexthop", "route-attributes"].map(|name| part(route, name));
            let is_inactive = route.text_of("route-state").is_some_and(|state| state.ends_with("inactive"));
            let intent = route.comment.replace(' ', "");
            Some((
                route.text_of("route-index")?.parse().ok()?,
                Route { intent, matches, nexthop, attributes, is_inactive },
            ))
        };
        let nexthops =
            rib.all("nexthop-list").filter_map(|member| member.text_of("nexthop-member-id")?.parse().ok()).collect();
        let (family, routes) = (part(rib, "address-family").text, rib.all("route-list").filter_map(route).collect());
        state.ribs.insert(
            rib.all("name").next().map(|name| name.text.clone()).unwrap_or_default(),
            Rib { family, routes, nexthops },
        );
    }
    Ok(state)
}
