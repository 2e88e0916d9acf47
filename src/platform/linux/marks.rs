//! What a rule cannot select by itself, nftables writes into the packet's mark.

use std::collections::BTreeSet;

use itertools::Itertools;
use serde::Serialize;

use crate::intent::Match;
use crate::name::{Name, stable_hash};
use crate::ranges::{Family, Ranges, range_text};
use crate::topology::Node;

const DSCP_BITS: u32 = 0x7f00_0000;
const PORT_BITS: u32 = 0x00f0_0000;
const VRF_BITS: u32 = 0x000f_ff00;
pub const OWN_BITS: u32 = DSCP_BITS | PORT_BITS | VRF_BITS;

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Mark {
    /// An nftables match, as `nft -n` prints it.
    selector: String,
    bits: String,
}

/// What one rule asks of one field: a selector of its own, or bits of the mark with their mask.
#[derive(Clone, Default)]
pub struct Selector {
    pub text: Option<String>,
    pub mark: (u32, u32),
}

#[derive(Default)]
pub struct Marks(pub BTreeSet<Mark>);

pub fn hex(bits: u32) -> String {
    format!("{bits:#010x}")
}

impl Marks {
    fn mark(&mut self, selectors: impl IntoIterator<Item = String>, value: u32, mask: u32) -> Selector {
        let bits = value << mask.trailing_zeros();
        self.0.extend(selectors.into_iter().map(|selector| Mark { selector, bits: hex(bits) }));
        Selector { text: None, mark: (bits, mask) }
    }

    /// Rules take ports from 1 to 65534 only, so 0 and 65535 get a bit each. `side` is 0 for the source.
    pub fn ports(&mut self, set: Option<&Ranges<u16>>, side: u32) -> Vec<Selector> {
        let Some(set) = set else { return vec![Selector::default()] };
        let inner = set.intersection(&Ranges::between(1, u16::MAX - 1));
        let mut selectors =
            inner.iter().map(|range| Selector { text: Some(range_text(range)), mark: (0, 0) }).collect_vec();
        for (port, offset) in [(0, 0), (u16::MAX, 1)].into_iter().filter(|(port, _)| set.contains(*port)) {
            let selector = format!("th {} {port}", if side == 0 { "sport" } else { "dport" });
            selectors.push(self.mark([selector], 1, 1 << (PORT_BITS.trailing_zeros() + 2 * side + offset)));
        }
        selectors
    }

    /// A rule's `tos` sees only some of the DSCP's bits.
    pub fn dscps(&mut self, traffic: &Match) -> Vec<Selector> {
        let Some(set) = traffic.dscps() else { return vec![Selector::default()] };
        let headers =
            traffic.dst.families().map(|family| if family == Family::Ipv4 { "ip" } else { "ip6" }).collect_vec();
        let selector = |dscp: u16| {
            self.mark(
                headers.iter().map(|header| format!("{header} dscp {dscp:#04x}")),
                0x40 | u32::from(dscp),
                DSCP_BITS,
            )
        };
        set.points().map(selector).collect()
    }

    /// Whether a rule's `iif` sees a VRF or its member interface depends on the kernel; nftables sees both on all.
    pub fn vrf(&mut self, node: &Node, vrf: Option<&Name>) -> Selector {
        let Some(vrf) = vrf else { return Selector::default() };
        let greatest = VRF_BITS >> VRF_BITS.trailing_zeros();
        // From the name, so that a VRF keeps its number as others come and go. Where two meet, the later moves on.
        let (mut taken, mut number) = (BTreeSet::new(), 0);
        for name in node.vrfs.iter().map(|other| &other.name).filter(|name| *name <= vrf).sorted() {
            let first = 1 + (stable_hash(name) % u64::from(greatest)) as u32;
            number = (first..=greatest).chain(1..first).find(|number| taken.insert(*number)).unwrap_or(first);
        }
        self.mark([format!("iifname \"{vrf}\"")], number, VRF_BITS)
    }
}
