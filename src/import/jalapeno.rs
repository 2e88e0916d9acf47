//! The BGP-LS and BGP collections of Jalapeño, which are gobmp's records.

use std::net::{IpAddr, Ipv6Addr};

use ipnet::IpNet;
use itertools::Itertools;
use serde_json::Value;

use super::database::{Adjacency, Announcement, BgpRoute, Database, FlexAlgo, bits, block, fill};
use super::json::{self, byte, items, numbers, parsed};

const BGP_PEERING: u64 = 7;
/// Above these bits of a delay is its `anomalous` flag.
const DELAY: u64 = 0xff_ffff;
const END_WITH_NEXT_CSID: std::ops::RangeInclusive<u64> = 42..=50;

pub fn read(text: &str, database: &mut Database) -> Result<(), String> {
    let document = json::parse(text)?;
    let records = document.get("data").unwrap_or(&document).as_array().ok_or("it is not a list of records")?;
    let records = records.iter().zip(1..).sorted_by_key(|(record, _)| record["igp_router_id"].as_str());
    for (record, number) in records.filter(|(record, _)| record["action"] != "del") {
        let has = |key| record.get(key).is_some();
        let read = match record["igp_router_id"].as_str() {
            _ if record["protocol_id"] == BGP_PEERING => {
                let [near, far] =
                    ["bgp_router_id", "bgp_remote_router_id"].map(|key| record[key].as_str().unwrap_or("?"));
                database.notes.add("skipped BGP peerings, which are not in the IGP", format!("{near} to {far}"));
                Some(())
            }
            Some(id) if has("remote_igp_router_id") => link(id, record, database),
            Some(id) if has("srv6_sid") => sid(id, record, database),
            Some(id) if has("prefix") => announcement(id, record).map(|found| database.prefixes.push(found)),
            Some(id) => node(id, record, database),
            None if has("prefix") => route(record).map(|found| database.routes.push(found)),
            None => return Err(format!("record {number} has neither `igp_router_id` nor `prefix`")),
        };
        read.ok_or_else(|| format!("record {number} has an address or a number that is not valid"))?;
    }
    Ok(())
}

/// IS-IS writes one as `0000.0000.0001.02`, and OSPF as a router id and an address.
fn is_pseudonode(id: &str) -> bool {
    id.len() == 17 && id.matches('.').count() == 3 && !id.ends_with(".00") || id.contains([':', '-'])
}

fn node(id: &str, record: &Value, database: &mut Database) -> Option<()> {
    if is_pseudonode(id) {
        return Some(());
    }
    let router = database.router(id);
    let msd = |kind: u64| items(&record["node_msd"]).find(|msd| msd["msd_type"] == kind)?["msd_value"].as_u64();
    let (global, local) =
        (&record["ls_sr_capabilities"]["sr_capability_subtlv"], &record["sr_local_block"]["subranges"]);
    fill(&mut router.name, parsed(&record["name"]));
    fill(&mut router.router_id, parsed(&record["router_id"]));
    fill(&mut router.address, parsed(&record["router_id"]));
    fill(&mut router.srgb, block(global[0]["sid"].as_u64(), global[0]["range"].as_u64()));
    fill(&mut router.srlb, block(local[0]["label"].as_u64(), local[0]["range_size"].as_u64()));
    fill(&mut router.mpls_msd, msd(1));
    fill(&mut router.srv6_msd, msd(44));
    router.is_overloaded |= record["node_flags"]["o_flag"] == true;
    router.algorithms.extend(items(&record["sr_algorithm"]).filter_map(byte));
    if global.get(1).is_some() {
        database.notes.add("kept only the first range of the SRGB", id);
    }
    for definition in items(&record["flex_algo_definition"]) {
        let rule = |key| bits(numbers(&definition["sub_tlv"][key])).collect();
        let found = FlexAlgo {
            priority: definition["priority"].as_u64().unwrap_or_default(),
            metric: definition["metric_type"].as_u64().unwrap_or_default(),
            include_all: rule("include_all"),
            include_any: rule("include_any"),
            exclude_any: rule("exclude_any"),
            exclude_srlgs: numbers(&definition["sub_tlv"]["exclude_srlg"]).collect(),
        };
        database.define(byte(&definition["flex_algo"])?, found);
    }
    Some(())
}

fn link(id: &str, record: &Value, database: &mut Database) -> Option<()> {
    let far = record["remote_igp_router_id"].as_str()?;
    database.pseudonodes.extend([id, far].into_iter().filter(|id| is_pseudonode(id)).map(String::from));
    // Attributes for one application are raw TLVs.
    let words = |kind: u64| {
        let tlvs = items(&record["app_spec_link_attr"]).flat_map(|attributes| items(&attributes["sub_tlvs"]));
        let text = tlvs.filter(|tlv| tlv["sub_tlv_type"] == kind).find_map(|tlv| tlv["sub_tlv_value"].as_str());
        let bytes = data_encoding::BASE64.decode(text.unwrap_or_default().as_bytes()).unwrap_or_default();
        bytes.as_chunks().0.iter().map(|word| u64::from(u32::from_be_bytes(*word))).collect_vec()
    };
    let number = |key| record[key].as_u64();
    let is_protected = |sid: &Value| sid["flags"]["b_flag"] == true;
    let sids = items(&record["srv6_endx_sid"]).filter(|sid| sid["algorithm"].as_u64().unwrap_or_default() == 0);
    let adjacency = Adjacency {
        addresses: parsed(&record["local_link_ip"]).into_iter().collect(),
        remote_addresses: parsed(&record["remote_link_ip"]).into_iter().collect(),
        id: number("local_link_id").filter(|id| *id != 0),
        remote_id: number("remote_link_id").filter(|id| *id != 0),
        igp: number("igp_metric"),
        te: number("te_default_metric").or(words(1092).first().copied()),
        delay: number("unidir_link_delay").or(words(1114).first().copied()).map(|word| word & DELAY),
        least_delay: numbers(&record["unidir_link_delay_min_max"]).chain(words(1115)).next().map(|word| word & DELAY),
        bandwidth: number("max_link_bw_kbps").map(|kbps| kbps.saturating_mul(1000)),
        labels: items(&record["ls_adjacency_sid"])
            .filter_map(|sid| Some((is_protected(sid), sid["sid"].as_u64()?)))
            .collect(),
        sids: sids.filter_map(|sid| Some((is_protected(sid), parsed(&sid["sid"])?))).collect(),
        affinity: bits(number("admin_group")).chain(bits(words(1088))).chain(bits(words(1173))).collect(),
        srlgs: numbers(&record["srlg"]).chain(words(1096)).collect(),
        ..database.adjacency(
            id,
            far,
            byte(&record["protocol_id"]).unwrap_or_default(),
            record["mt_id_tlv"]["mt_id"] == 2,
        )
    };
    database.adjacencies.push(adjacency);
    Some(())
}

fn sid(id: &str, record: &Value, database: &mut Database) -> Option<()> {
    let (sid, behavior) =
        (parsed(&record["srv6_sid"])?, record["srv6_endpoint_behavior"]["endpoint_behavior"].as_u64()?);
    let router = database.router(id);
    match behavior {
        1..=4 | 28..=31 => _ = router.end_sids.insert(sid),
        _ if END_WITH_NEXT_CSID.contains(&behavior) => {
            router.end_sids.insert(sid);
            router.has_usids = true;
        }
        _ => database.notes.add("skipped SRv6 SIDs that are not End SIDs", sid),
    }
    Some(())
}

fn prefix(record: &Value) -> Option<IpNet> {
    Some(IpNet::new(parsed(&record["prefix"])?, byte(&record["prefix_len"]).unwrap_or_default()).ok()?.trunc())
}

fn announcement(id: &str, record: &Value) -> Option<Announcement> {
    let (attributes, locator) = (&record["prefix_attr_tlvs"], &record["srv6_locator"]);
    let sids = items(&attributes["ls_prefix_sid"]);
    let is_readvertised = |holder: &Value| holder["flags"]["r_flag"] == true;
    Some(Announcement {
        router: id.into(),
        prefix: prefix(record)?,
        metric: record["prefix_metric"].as_u64().or(locator["metric"].as_u64()).unwrap_or_default(),
        is_leaked: is_readvertised(attributes)
            || sids.clone().any(is_readvertised)
            || locator["flags"]["d_flag"] == true,
        indexes: sids
            .filter(|sid| sid["flags"]["v_flag"] != true)
            .map(|sid| (byte(&sid["algo"]).unwrap_or_default(), sid["prefix_sid"].as_u64().unwrap_or_default()))
            .collect(),
        locator: locator.is_object().then(|| byte(&locator["algo"]).unwrap_or_default()),
    })
}

fn route(record: &Value) -> Option<BgpRoute> {
    let (label, service) = (record["labels"][0].as_u64(), &record["prefix_sid"]["srv6_l3_service"]["sub_tlvs"]["1"][0]);
    let sid = match parsed(&service["sid"]) {
        Some(sid) => Some(transpose(sid, label.unwrap_or_default(), &service["sub_sub_tlvs"]["1"][0])?),
        None => None,
    };
    let communities = &record["base_attrs"]["ext_community_list"];
    let communities =
        items(communities).chain([communities]).filter_map(Value::as_str).flat_map(|text| text.split(','));
    Some(BgpRoute {
        prefix: prefix(record)?,
        next_hop: record["nexthop"].as_str().and_then(|hops| hops.split(',').next()?.parse::<IpAddr>().ok()),
        distinguisher: parsed(&record["vpn_rd"]),
        targets: communities.filter_map(|text| text.trim().strip_prefix("rt=")).map(String::from).collect(),
        label: label.filter(|_| sid.is_none()),
        sid,
    })
}

/// Puts the top bits of the 24-bit label field back into the SID (RFC 9252, section 4).
fn transpose(sid: Ipv6Addr, field: u64, structure: &Value) -> Option<Ipv6Addr> {
    let [length, offset] = ["transposition_length", "transposition_offset"]
        .map(|key| u32::from(byte(&structure[key]).unwrap_or_default()));
    let moved = u128::from(field & 0xff_ffff) >> 24u32.checked_sub(length)?;
    Some((sid.to_bits() | moved.checked_shl(128u32.checked_sub(offset + length)?).unwrap_or_default()).into())
}
