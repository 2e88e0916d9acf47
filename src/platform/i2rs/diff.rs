//! The requests from one set of RIBs to another: a line each, with a comment that names the intent.

use std::fmt::Display;

use itertools::Itertools;
use quick_xml::escape::escape;

use super::NAMESPACE;
use super::state::{Rib, Route, State};
use crate::diagnostic::Diagnostic;
use crate::platform::{Diff, Removal, Section, in_the_way, not_owned};
use crate::transport::netconf::BASE;
use crate::xml::Element;

fn is_own(name: &str) -> bool {
    name.starts_with("segue")
}

pub fn diff(uses_calls: bool, current: &State, desired: &State) -> Result<Diff, Diagnostic> {
    if let Some(name) = desired.ribs.keys().find(|name| !is_own(name)) {
        return Err(not_owned("i2rs/config.j2", format_args!("the RIB {name}")));
    }
    let (mut diff, none) = (Diff::default(), Rib::default());
    for name in current.ribs.keys().filter(|name| is_own(name)).merge(desired.ribs.keys()).dedup() {
        let (have, want) = (current.ribs.get(name), desired.ribs.get(name));
        let writer = Writer { rib: &escape(name.as_str()), uses_calls };
        diff.commands.extend(writer.requests(have, want, desired));
        // What waits for the confirmation is still there to be used when the change is undone.
        let kept = uses_calls.then(|| Rib {
            nexthops: [have, want].into_iter().flatten().flat_map(|rib| rib.nexthops.clone()).collect(),
            ..Rib::default()
        });
        diff.undo.extend(match kept {
            Some(kept) => writer.undo_calls(have, want.unwrap_or(&none), &kept),
            None => writer.requests(want, have, current),
        });
        let (have, want) = (have.unwrap_or(&none), want.unwrap_or(&none));
        let changed =
            want.routes.iter().filter(|(index, route)| have.routes.get(index).map(Route::parts) != Some(route.parts()));
        diff.policies.extend(changed.map(|(index, route)| format!("{} (route {index} of {name})", route.intent)));
        let [before, after] = [have, want].map(lines);
        diff.sections.extend((before != after).then(|| Section { title: format!("RIB {name}"), before, after }));
    }
    diff.removal = Removal::of([current, desired].map(|state| {
        let ribs = state.ribs.iter().filter(|(name, _)| is_own(name));
        ribs.flat_map(|(name, rib)| rib.routes.keys().map(move |index| (name, index)))
    }));
    let theirs = current
        .ribs
        .iter()
        .filter(|(name, _)| !is_own(name))
        .flat_map(|(name, rib)| rib.routes.values().map(move |route| (name, route)));
    let wanted: std::collections::BTreeSet<_> =
        desired.ribs.values().flat_map(|rib| rib.routes.values()).map(|route| &route.matches).collect();
    let same = theirs.filter(|(_, route)| wanted.contains(&route.matches));
    diff.problems.extend(
        same.map(|(name, route)| in_the_way(format_args!("the RIB {name} has a route for {}", leaves(&route.matches)))),
    );
    Ok(diff)
}

fn leaves(element: &Element) -> String {
    match element.name.as_str() {
        "label-oper-id" | "local-only" => String::new(),
        "label" | "special" | "dest-ipv4-prefix" | "dest-ipv6-prefix" => element.text.clone(),
        name if element.children.is_empty() => format!("{name} {}", element.text),
        name => {
            let inner = element.children.iter().map(leaves).filter(|text| !text.is_empty()).join(" ");
            if name == "mpls-header" { format!("push {inner}") } else { inner }
        }
    }
}

fn lines(rib: &Rib) -> Vec<String> {
    let routes = rib.routes.values().map(|route| format!("route {}", route.parts().map(leaves).join(", "))).sorted();
    rib.nexthops.iter().map(|id| format!("next hop {id}")).chain(routes).collect()
}

struct Writer<'a> {
    rib: &'a str,
    uses_calls: bool,
}

impl Writer<'_> {
    fn call(&self, name: &str, body: impl Display) -> String {
        format!("<{name} xmlns=\"{NAMESPACE}\">{body}</{name}>")
    }

    fn route_call(&self, name: &str, container: &str, (index, route): (&u64, &Route), rest: impl Display) -> String {
        let body = format!("<return-failure-detail>true</return-failure-detail><rib-name>{}</rib-name>", self.rib);
        let entry = format!("<route-list><route-index>{index}</route-index>{}{rest}</route-list>", route.matches);
        labelled(route, self.call(name, format_args!("{body}<{container}>{entry}</{container}>")))
    }

    fn edit(&self, operation: &str, inner: impl Display) -> String {
        let rib = format!("<rib-list{operation}><name>{}</name>{inner}</rib-list>", self.rib);
        format!("<routing-instance xmlns=\"{NAMESPACE}\" xmlns:nc=\"{BASE}\">{rib}</routing-instance>")
    }

    fn requests(&self, have: Option<&Rib>, want: Option<&Rib>, definitions: &State) -> Vec<String> {
        let (none, rib) = (Rib::default(), self.rib);
        let (old, new) = (have.unwrap_or(&none), want.unwrap_or(&none));
        let mut requests = Vec::from_iter(want.filter(|_| have.is_none()).map(|rib| self.create(rib)));
        if self.uses_calls {
            let is_new = |call: &&Element| {
                call.text_of("rib-name") == Some(rib)
                    && call
                        .text_of("nexthop-id")
                        .and_then(|id| id.parse().ok())
                        .is_some_and(|id| !old.nexthops.contains(&id))
            };
            requests.extend(
                definitions
                    .definitions
                    .iter()
                    .filter(is_new)
                    .map(|call| self.call("nh-add", call.children.iter().format(""))),
            );
            requests.extend(self.route_calls(old, new));
            requests.extend(self.clear(old, want));
        } else if want.is_some() {
            for (index, route) in new
                .routes
                .iter()
                .filter(|(index, route)| old.routes.get(index).map(Route::parts) != Some(route.parts()))
            {
                let parts = route.parts().into_iter().format("");
                requests.push(labelled(route, self.edit("", format_args!("<route-list nc:operation=\"replace\"><route-index>{index}</route-index>{parts}</route-list>"))));
            }
            let gone = old.routes.keys().filter(|index| !new.routes.contains_key(index));
            requests.extend(gone.map(|index| {
                self.edit(
                    "",
                    format_args!("<route-list nc:operation=\"remove\"><route-index>{index}</route-index></route-list>"),
                )
            }));
            let unused = old.nexthops.difference(&new.nexthops);
            requests.extend(unused.map(|id| self.edit("", format_args!("<nexthop-list nc:operation=\"remove\"><nexthop-member-id>{id}</nexthop-member-id></nexthop-list>"))));
        } else {
            requests.push(self.edit(" nc:operation=\"remove\"", ""));
        }
        requests
    }

    fn create(&self, rib: &Rib) -> String {
        let family = format!("<address-family>{}</address-family>", escape(rib.family.as_str()));
        if self.uses_calls {
            self.call("rib-add", format_args!("<name>{}</name>{family}", self.rib))
        } else {
            self.edit("", family)
        }
    }

    fn route_calls(&self, old: &Rib, new: &Rib) -> Vec<String> {
        let (mut calls, mut deletions) = (Vec::new(), Vec::new());
        let is_kept =
            |index: &u64| old.routes.get(index).zip(new.routes.get(index)).is_some_and(|(a, b)| a.matches == b.matches);
        for entry in old.routes.iter().filter(|(index, _)| !is_kept(index)) {
            // Its index may be wanted for another route.
            (if new.routes.contains_key(entry.0) { &mut calls } else { &mut deletions }).push(self.route_call(
                "route-delete",
                "routes",
                entry,
                "",
            ));
        }
        for entry @ (index, route) in &new.routes {
            let Some(held) = old.routes.get(index).filter(|_| is_kept(index)) else {
                calls.push(self.route_call(
                    "route-add",
                    "routes",
                    entry,
                    format_args!("{}{}", route.attributes, route.nexthop),
                ));
                continue;
            };
            for (name, held, wanted) in [
                ("updated-nexthop", &held.nexthop, &route.nexthop),
                ("updated-route-attr", &held.attributes, &route.attributes),
            ] {
                let update = Element { name: name.into(), ..wanted.clone() };
                calls.extend((held != wanted).then(|| self.route_call("route-update", "input-routes", entry, update)));
            }
        }
        calls.into_iter().chain(deletions).collect()
    }

    /// Deletes the next hops that `want` lacks; or if there is no such RIB, the RIB, with all that is in it.
    fn clear(&self, held: &Rib, want: Option<&Rib>) -> Vec<String> {
        let delete =
            |id| self.call("nh-delete", format_args!("<rib-name>{}</rib-name><nexthop-id>{id}</nexthop-id>", self.rib));
        match want {
            Some(want) => held.nexthops.difference(&want.nexthops).map(delete).collect(),
            None => vec![self.call("rib-delete", format_args!("<name>{}</name>", self.rib))],
        }
    }

    fn undo_calls(&self, before: Option<&Rib>, after: &Rib, kept: &Rib) -> Vec<String> {
        let routes = before.map(|before| self.route_calls(after, before)).unwrap_or_default();
        routes.into_iter().chain(self.clear(kept, before)).collect()
    }
}

fn labelled(route: &Route, request: String) -> String {
    if route.intent.is_empty() {
        request
    } else {
        format!("<!-- {} -->{request}", route.intent.replace("--", "- -").replace("--", "- -"))
    }
}
