//! The Internet Topology Zoo's GraphML.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::database::{Adjacency, Database};
use crate::xml::Element;

pub fn read(text: &str, database: &mut Database) -> Result<(), String> {
    let document = Element::parse(text)?;
    let graph = *document.find("graph").first().ok_or("it has no <graph>")?;
    // The keys' ids change from file to file.
    let keys = document.find("key").into_iter().filter_map(|key| key.attribute("id").zip(key.attribute("attr.name")));
    let keys: BTreeMap<_, _> = keys.collect();
    let field = |element: &Element, name: &str| {
        let is_named = |data: &&Element| data.attribute("key").and_then(|key| keys.get(key)) == Some(&name);
        element.all("data").find(is_named).map(|data| data.text.clone())
    };
    let number = |element: &Element, name| field(element, name)?.parse::<f64>().ok().filter(|n| n.is_finite());
    if let Some(id) = graph.all("node").filter_map(|node| node.attribute("id")).duplicates().next() {
        return Err(format!("two nodes have the id {id:?}"));
    }
    for node in graph.all("node") {
        let id = node.attribute("id").ok_or("a <node> has no id")?;
        let router = database.router(id);
        let is_junction = field(node, "hyperedge").is_some_and(|flag| flag == "1");
        router.name = if is_junction { Some(format!("junction-{id}")) } else { field(node, "label") };
        router.location = number(node, "Latitude").zip(number(node, "Longitude")).map(Into::into);
    }
    for (edge, id) in graph.all("edge").zip(1..) {
        let (source, target) =
            edge.attribute("source").zip(edge.attribute("target")).ok_or("an <edge> lacks an end")?;
        let bandwidth = number(edge, "LinkSpeedRaw").map(|speed| speed as u64);
        for (from, to) in [(source, target), (target, source)] {
            let plain = database.adjacency(from, to, 0, false);
            database.adjacencies.push(Adjacency { id: Some(id), remote_id: Some(id), bandwidth, ..plain });
        }
    }
    Ok(())
}
