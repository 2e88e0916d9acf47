//! Makes up what a research graph lacks, so that intents can be compiled on it.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

use super::database::{Database, fill};
use super::links::Link;
use super::nodes::Holdings;
use crate::diagnostic::{Code, Diagnostic};

const MOST_NODES: usize = 8000;
const MOST_LINKS_AT_A_NODE: u16 = 1000;
const BANDWIDTH: u64 = 10_000_000_000;
const UNKNOWN_DELAY_US: u64 = 1000;
const MICROSECONDS_A_KILOMETRE: f64 = 5.0;
const EARTH_RADIUS_KM: f64 = 6371.0;

pub fn synthesize(
    database: &mut Database,
    holdings: &mut BTreeMap<String, Holdings>,
    links: &mut [Link],
) -> Result<(), Diagnostic> {
    let refuse = |why: &str| Diagnostic::new(Code::Import, why).help("leave out `--synthesize`");
    let is_real = |held: &Holdings| !held.locators.is_empty() || !held.networks.is_empty();
    if holdings.values().any(is_real) || database.routers.values().any(|router| router.router_id.is_some()) {
        return Err(refuse("this network has addresses of its own, which made-up ones must not be mixed with"));
    } else if holdings.len() >= MOST_NODES {
        return Err(refuse("there are too many nodes for one SRGB"));
    }
    let sid = |number: u16, function: u16| Ipv6Addr::new(0xfc00, 0, number, function, 0, 0, 0, 0);
    let mut numbers = BTreeMap::new();
    for (((id, router), held), number) in database.routers.iter_mut().zip(holdings.values_mut()).zip(1u16..) {
        let [high, low] = number.to_be_bytes();
        router.router_id = Some(Ipv4Addr::new(172, 16, high, low));
        router.address = Some(Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, number));
        router.srgb = Some([16000, 23999]);
        router.end_sids.insert(sid(number, 0xe000));
        router.decap = [0xe004, 0xe006].map(|function| Some(sid(number, function)));
        held.indexes.insert(0, number.into());
        held.locators.extend(IpNet::new(sid(number, 0).into(), 48).map(|locator| (0, locator)));
        held.networks.extend(IpNet::new(Ipv4Addr::new(10, high, low, 0).into(), 24));
        numbers.insert(id.clone(), (number, 0));
    }
    let mut addresses = (Ipv4Addr::new(100, 64, 0, 0).to_bits()..).map(|bits| IpAddr::V4(bits.into()));
    for end in links.iter_mut().flatten() {
        let Some((number, port)) = numbers.get_mut(&end.from).filter(|(_, ports)| *ports + 1 < MOST_LINKS_AT_A_NODE)
        else {
            return Err(refuse("a node has too many links for one SRLB"));
        };
        *port += 1;
        end.interface = Some(format!("eth{port}"));
        end.addresses.extend(addresses.next());
        end.labels.insert((false, 15000 + u64::from(*port)));
        end.sids.insert((false, sid(*number, 0xe100 + *port)));
        let [here, there] = [&end.from, &end.to].map(|id| database.routers.get(id)?.location);
        fill(&mut end.igp, Some(10));
        fill(&mut end.bandwidth, Some(BANDWIDTH));
        fill(&mut end.delay, Some(here.zip(there).map_or(UNKNOWN_DELAY_US, |(here, there)| delay(here, there))));
    }
    Ok(())
}

/// Of light in fibre along the great circle, to the next 10 microseconds.
fn delay(here: [f64; 2], there: [f64; 2]) -> u64 {
    let [[north, east], [far_north, far_east]] = [here, there].map(|place| place.map(f64::to_radians));
    let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
    let chord = haversine(far_north - north) + north.cos() * far_north.cos() * haversine(far_east - east);
    let kilometres = 2.0 * EARTH_RADIUS_KM * chord.clamp(0.0, 1.0).sqrt().asin();
    ((kilometres * MICROSECONDS_A_KILOMETRE / 10.0).ceil() as u64).max(1) * 10
}
