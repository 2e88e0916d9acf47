//! FRR's traffic engineering database, of IS-IS or OSPF, as JSON.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;
use serde_json::Value;

use super::database::{Adjacency, Announcement, Database, bits, block, fill};
use super::json::{self, byte, hex, items, numbers, parsed};

pub fn read(text: &str, database: &mut Database) -> Result<(), String> {
    let document = json::parse(text)?;
    let ted = &document["ted"];
    if items(&ted["vertices"]).next().is_none() {
        return Err("it has no vertices; is `mpls-te on` set in the IGP?".into());
    }
    for (list, counted) in [("vertices", "verticesCount"), ("edges", "edgesCount")] {
        if ted[counted].as_u64().is_some_and(|count| count != items(&ted[list]).count() as u64) {
            return Err(format!("`{counted}` is not the number of its {list}"));
        }
    }
    for vertex in items(&ted["vertices"]) {
        let router = database.router(&id(vertex, "vertex-id").ok_or("a vertex has no `vertex-id`")?);
        let routing = &vertex["segment-routing"];
        fill(&mut router.name, parsed(&vertex["name"]).filter(|name| name != "(none)"));
        fill(&mut router.router_id, parsed(&vertex["router-id"]));
        fill(&mut router.address, parsed(&vertex["router-id-v6"]));
        fill(&mut router.srgb, block(routing["srgb-lower"].as_u64(), routing["srgb-size"].as_u64()));
        fill(&mut router.srlb, block(routing["srlb-lower"].as_u64(), routing["srlb-size"].as_u64()));
        fill(&mut router.mpls_msd, routing["msd"].as_u64());
    }
    for edge in items(&ted["edges"]) {
        match adjacency(edge, database) {
            Some(adjacency) => database.adjacencies.push(adjacency),
            None => database.notes.add("skipped edges that lead to no known router", &edge["edge-id"]),
        }
    }
    database.prefixes.extend(items(&ted["subnets"]).filter_map(announcement));
    Ok(())
}

fn is_ospf(record: &Value) -> bool {
    record["origin"].as_str().is_some_and(|origin| origin.starts_with("OSPF"))
}

/// A vertex's number is a system id or a router id.
fn id(record: &Value, key: &str) -> Option<String> {
    let number = record[key].as_u64()?;
    Some(match u32::try_from(number) {
        Ok(address) if is_ospf(record) => Ipv4Addr::from(address).to_string(),
        _ => format!("{:04x}.{:04x}.{:04x}", number >> 32, number >> 16 & 0xffff, number & 0xffff),
    })
}

fn flags(sid: &Value) -> u64 {
    sid["flags"].as_str().and_then(hex).unwrap_or_default()
}

/// From bytes a second in a 32-bit float, which is good for six digits.
fn rate(value: &Value) -> Option<u64> {
    format!("{:.5e}", value.as_f64()? * 8.0).parse::<f64>().ok().map(|rate| rate as u64)
}

fn adjacency(edge: &Value, database: &Database) -> Option<Adjacency> {
    let attributes = &edge["edge-attributes"];
    let addresses = |key: &str| [key.into(), format!("{key}-v6")].map(|key| parsed::<IpAddr>(&attributes[key]));
    let (local, remote) = (addresses("local-address"), addresses("remote-address"));
    let is_ipv6 = local[0].or(remote[0]).is_none() && local[1].is_some();
    let level = if edge["origin"] == "ISIS_L1" { 1 } else { 2 };
    // The two protocols order their flags differently.
    let (backup, other_family) = if is_ospf(edge) { (0x80, 0) } else { (0x40, 0x80) };
    let sids = items(&edge["segment-routing"]).filter(|sid| flags(sid) & other_family == 0);
    let extended = items(&attributes["extAdminGroup"]["bitPositions"]).filter_map(byte);
    Some(Adjacency {
        addresses: local.into_iter().flatten().collect(),
        remote_addresses: remote.into_iter().flatten().collect(),
        igp: edge["metric"].as_u64(),
        te: attributes["te-metric"].as_u64(),
        delay: attributes["delay"].as_u64(),
        least_delay: attributes["min-delay"].as_u64(),
        bandwidth: rate(&attributes["max-link-bandwidth"]),
        load: rate(&attributes["utilized-bandwidth"]),
        labels: sids.filter_map(|sid| Some((flags(sid) & backup != 0, sid["adj-sid"].as_u64()?))).collect(),
        affinity: bits(attributes["admin-group"].as_u64()).chain(extended).collect(),
        srlgs: numbers(&attributes["srlgs"])
            .chain(items(&attributes["srlgs"]).filter_map(|one| one["srlg"].as_u64()))
            .collect(),
        ..database.adjacency(&id(edge, "local-vertex-id")?, &id(edge, "remote-vertex-id")?, level, is_ipv6)
    })
}

fn announcement(subnet: &Value) -> Option<Announcement> {
    let sid = &subnet["segment-routing"];
    let index = sid["pref-sid"].as_u64().filter(|_| flags(sid) & 0x08 == 0);
    Some(Announcement {
        router: id(subnet, "vertex-id")?,
        prefix: parsed::<IpNet>(&subnet["subnet-id"])?.trunc(),
        metric: subnet["metric"].as_u64().unwrap_or_default(),
        is_leaked: !is_ospf(subnet) && flags(sid) & 0x80 != 0,
        indexes: index.map(|index| (byte(&sid["algo"]).unwrap_or_default(), index)).into_iter().collect(),
        locator: None,
    })
}
