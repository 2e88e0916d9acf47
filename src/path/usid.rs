//! Packs micro-SIDs into carriers (RFC 9800, NEXT-CSID): a 32-bit block, then up to six 16-bit ids.

use std::net::Ipv6Addr;

use crate::topology::{Node, Sid, Srv6Sid};

const SLOTS: u8 = 6;

/// The room that a SID takes in a list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    block: u32,
    /// How many ids it has, or 0 for a SID that takes a whole entry.
    slots: u8,
}

impl Shape {
    pub fn of(owner: &Node, sid: Sid) -> Self {
        let Sid::Srv6(sid) = sid else { return Self::default() };
        if !owner.is_usid(sid) {
            return Self::default();
        }
        let ids = &sid.0.segments()[2..];
        let slots = ids.iter().take_while(|id| **id != 0).count();
        // An id of 0 ends a carrier, so a SID with one inside cannot be shifted through.
        if ids[slots..].iter().any(|id| *id != 0) {
            return Self::default();
        }
        Self { block: (sid.0.to_bits() >> 96) as u32, slots: slots as u8 }
    }

    pub fn is_usid(self) -> bool {
        self.slots > 0
    }
}

/// How deep a list is so far: its entries, and the room left in the last.
#[derive(Clone, Copy, Debug, Default)]
pub struct Depth {
    pub entries: u16,
    free: u8,
    block: u32,
}

impl Depth {
    pub fn push(self, shape: Shape) -> Self {
        if shape.is_usid() && shape.block == self.block && shape.slots <= self.free {
            return Self { free: self.free - shape.slots, ..self };
        }
        let free = if shape.is_usid() { SLOTS - shape.slots } else { 0 };
        Self { entries: self.entries.saturating_add(1), free, block: shape.block }
    }

    /// Whether anything that fits after `other` fits after this.
    pub fn leaves_room_of(self, other: Self) -> bool {
        self.entries < other.entries
            || self.entries == other.entries
                && (other.free == 0 || self.block == other.block && self.free >= other.free)
    }

    /// The most segments that can still be added. `packs` says whether any of them may be a micro-SID.
    pub fn room(self, msd: u8, packs: bool) -> i32 {
        let entries = i32::from(msd) - i32::from(self.entries);
        if packs && entries >= 0 { entries * i32::from(SLOTS) + i32::from(self.free) } else { entries }
    }
}

/// What the headend pushes for these SIDs.
pub fn pack(sids: impl IntoIterator<Item = (Sid, Shape)>) -> Vec<Sid> {
    let (mut packed, mut depth) = (Vec::new(), Depth::default());
    for (sid, shape) in sids {
        let before = depth;
        depth = before.push(shape);
        match (packed.last_mut(), sid) {
            (Some(Sid::Srv6(carrier)), Sid::Srv6(sid)) if depth.entries == before.entries => {
                let ids = sid.0.to_bits() & u128::MAX >> 32;
                *carrier = Srv6Sid(Ipv6Addr::from_bits(carrier.0.to_bits() | ids >> (16 * (SLOTS - before.free))));
            }
            _ => packed.push(sid),
        }
    }
    packed
}
