//! Affinities that say how wide a link is: `40G` for exactly that, and `40G+` for that or more.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::TeSettings;
use crate::diagnostic::{Code, Diagnostic};
use crate::name::Name;
use crate::topology::Affinities;
use crate::units::Bandwidth;

impl TeSettings {
    /// Those of a link, or with no bandwidth all that there are.
    pub(super) fn capacity_names(&self, bandwidth: Option<Bandwidth>) -> Vec<Name> {
        let classes = || self.capacities.iter().sorted().dedup();
        let exact = classes().filter(|class| bandwidth.is_none_or(|own| own == **class)).map(|class| class.to_string());
        let least =
            classes().filter(|class| bandwidth.is_none_or(|own| own >= **class)).map(|class| format!("{class}+"));
        exact.chain(least).map(|name| Name::derived(&name)).collect()
    }

    /// A name keeps the bit that it has. A new one takes the lowest that is free, since some routers have only 32.
    pub(super) fn capacity_bits(&self, known: &Affinities) -> Result<BTreeMap<Name, u8>, Diagnostic> {
        let mut free = (0..=u8::MAX).filter(|bit| !known.0.values().contains(bit));
        let with_bit = |name: Name| known.0.get(&name).copied().or_else(|| free.next()).map(|bit| (name, bit));
        let bits: Option<_> =
            self.capacity_names(None).into_iter().filter(|_| self.capacity_affinities).map(with_bit).collect();
        bits.ok_or_else(|| Diagnostic::new(Code::Limit, "no affinity bit is free").help("shorten `te.capacities`"))
    }
}
