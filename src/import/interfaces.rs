//! A router's interfaces: what the IGP does not say of a link, which is its name and its load.

use std::net::IpAddr;

use itertools::Itertools;
use serde_json::Value;

use super::json::{self, items, parsed};

pub struct Interface {
    pub name: String,
    pub addresses: Vec<IpAddr>,
    /// Bits a second, leaving.
    pub load: Option<u64>,
}

/// From two readings of `/proc/uptime` and `ip -json -stats address`, a line each.
pub fn of_linux(text: &str) -> Result<Vec<Interface>, String> {
    let [earlier, before, later, after] = text.lines().collect_array().ok_or("it did not list its interfaces twice")?;
    let uptime = |line: &str| line.split(' ').next()?.parse::<f64>().ok();
    let seconds = uptime(later).zip(uptime(earlier)).map(|(later, earlier)| later - earlier).filter(|time| *time > 0.0);
    let (before, after) = (json::parse(before)?, json::parse(after)?);
    let sent = |link: &Value| link["stats64"]["tx"]["bytes"].as_u64();
    let interface = |link: &Value| {
        let was = items(&before).find(|old| old["ifindex"] == link["ifindex"]).and_then(sent);
        let bytes = sent(link).zip(was).and_then(|(now, was)| now.checked_sub(was));
        Some(Interface {
            name: parsed(&link["ifname"])?,
            addresses: items(&link["addr_info"]).filter_map(|address| parsed(&address["local"])).collect(),
            load: bytes.zip(seconds).map(|(bytes, seconds)| (bytes as f64 * 8.0 / seconds) as u64),
        })
    };
    Ok(items(&after).filter_map(interface).collect())
}

/// From `show interfaces`.
pub fn of_iosxr(text: &str) -> Vec<Interface> {
    let mut interfaces = Vec::new();
    for line in text.lines() {
        let word = |key: &str| line.split_once(key).and_then(|(_, rest)| rest.split([' ', '/']).next());
        if let Some((name, _)) = line.split_once(" is ").filter(|_| !line.starts_with(' ')) {
            interfaces.push(Interface { name: name.into(), addresses: Vec::new(), load: None });
        } else if let Some(last) = interfaces.last_mut().filter(|_| !line.starts_with("  Description:")) {
            last.addresses.extend(word("Internet address is ").and_then(|word| word.parse::<IpAddr>().ok()));
            last.load = word(" output rate ").and_then(|word| word.parse().ok()).or(last.load);
        }
    }
    interfaces
}
