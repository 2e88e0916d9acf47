//! An I2RS agent's RIBs, changed by edit-config or by the calls of RFC 8431.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::Model;
use super::xml::Element;

#[derive(Clone, Default)]
struct Rib {
    family: String,
    /// Each route's elements, by name.
    routes: BTreeMap<String, BTreeMap<String, Element>>,
    nexthops: BTreeSet<String>,
}

#[derive(Clone, Default)]
pub struct Ribs(BTreeMap<String, Rib>);

fn parts(route: &Element) -> BTreeMap<String, Element> {
    route.children.iter().map(|part| (part.name.clone(), part.clone())).collect()
}

impl Model for Ribs {
    fn run(&mut self, command: &str) -> Result<(), String> {
        let request = Element::parse(command)?.children.remove(0);
        let text = |name| request.text_of(name).unwrap_or_default().to_owned();
        let (name, index, route) =
            (text("rib-name") + &text("name"), text("route-index"), request.find("route-list").pop());
        let removes = command.contains("operation=\"remove\"");
        match request.name.as_str() {
            "rib-add" | "routing-instance" if !text("address-family").is_empty() => {
                return self
                    .0
                    .insert(name, Rib { family: text("address-family"), ..Rib::default() })
                    .map_or(Ok(()), |_| Err("the RIB exists".into()));
            }
            "rib-delete" => return self.0.remove(&name).map(drop).ok_or("no such RIB".into()),
            "routing-instance" if removes && route.is_none() => {
                return self.0.remove(&name).map(drop).ok_or("no such RIB".into());
            }
            _ => {}
        }
        let rib = self.0.get_mut(&name).ok_or("no such RIB")?;
        if request.find("nexthop-member-id").iter().any(|member| !rib.nexthops.contains(&member.text)) {
            return Err("3".into());
        }
        match request.name.as_str() {
            "nh-add" => _ = rib.nexthops.insert(text("nexthop-id")),
            "nh-delete" => _ = rib.nexthops.remove(&text("nexthop-id")),
            "route-add" if rib.routes.contains_key(&index) => return Err("1".into()),
            "route-delete" | "routing-instance" if removes || request.name == "route-delete" => {
                _ = rib.routes.remove(&index).ok_or("2")?
            }
            "route-update" => {
                let held = rib.routes.get_mut(&index).ok_or("2")?;
                for (update, part) in [("updated-nexthop", "nexthop"), ("updated-route-attr", "route-attributes")] {
                    held.extend(
                        request
                            .find(update)
                            .pop()
                            .map(|new| (part.into(), Element { name: part.into(), ..new.clone() })),
                    );
                }
            }
            _ => _ = rib.routes.insert(index, parts(route.unwrap())),
        }
        Ok(())
    }

    fn print(&self) -> String {
        let rib = |(name, rib): (&String, &Rib)| {
            let routes = rib
                .routes
                .values()
                .map(|parts| format!("<route-list>{}</route-list>\n", parts.values().join("")))
                .join("");
            let nexthops = rib
                .nexthops
                .iter()
                .map(|id| format!("<nexthop-list><nexthop-member-id>{id}</nexthop-member-id></nexthop-list>\n"))
                .join("");
            format!(
                "<rib-list><name>{name}</name><address-family>rib:{}</address-family>\n{routes}{nexthops}</rib-list>\n",
                rib.family
            )
        };
        format!("<routing-instance>\n{}</routing-instance>\n", self.0.iter().map(rib).join(""))
    }

    fn damage(&mut self, n: usize) {
        for rib in self.0.values_mut() {
            rib.routes.keys().cycle().nth(n).cloned().map(|index| rib.routes.remove(&index));
        }
    }
}
