//! Link colours, and the rules that select links by them.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::diagnostic::Diagnostic;
use crate::name::Name;

/// A set of the 256 extended administrative groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Affinity([u64; 4]);

impl Affinity {
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    pub fn has(self, bit: u8) -> bool {
        !self.common(Self::default().with(bit)).is_empty()
    }

    /// Without any of `old`, and with all of `new`.
    pub fn replacing(self, old: Self, new: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !old.0[word] | new.0[word]))
    }

    /// The first 32, which are all that the original administrative groups have.
    pub fn mask(self) -> u32 {
        self.0[0] as u32
    }

    fn common(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }

    fn with(mut self, bit: u8) -> Self {
        self.0[usize::from(bit / 64)] |= 1 << (bit % 64);
        self
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct AffinityRule {
    pub include_all: Affinity,
    pub include_any: Affinity,
    pub exclude_any: Affinity,
}

impl AffinityRule {
    pub fn admits(&self, link: Affinity) -> bool {
        link.common(self.exclude_any).is_empty()
            && link.common(self.include_all) == self.include_all
            && (self.include_any.is_empty() || !link.common(self.include_any).is_empty())
    }
}

/// Each colour's bit position.
#[derive(Default)]
pub struct Affinities(pub BTreeMap<Name, u8>);

impl Affinities {
    pub fn names(&self, set: Affinity) -> Vec<&Name> {
        self.0.iter().filter(|(_, bit)| set.has(**bit)).map(|(name, _)| name).collect()
    }

    pub fn describe(&self, rule: &AffinityRule) -> String {
        let parts =
            [("include_all", rule.include_all), ("include_any", rule.include_any), ("exclude_any", rule.exclude_any)];
        let parts = parts.into_iter().filter(|part| !part.1.is_empty());
        parts.map(|(key, set)| format!("{key} {}", self.names(set).iter().join(", "))).join("; ")
    }

    /// The set of these names. `report` gets each unknown one, with its position.
    pub fn resolve(&self, names: Option<&[Name]>, mut report: impl FnMut(usize, Diagnostic)) -> Affinity {
        let mut set = Affinity::default();
        for (position, name) in names.into_iter().flatten().enumerate() {
            match self.0.get(name) {
                Some(bit) => set = set.with(*bit),
                None => report(position, Diagnostic::unknown("affinity", name, self.0.keys())),
            }
        }
        set
    }

    /// The rule from the names to include all of, include any of, and exclude. `report` also gets a field's path.
    pub fn rule(&self, names: [Option<&[Name]>; 3], mut report: impl FnMut(String, Diagnostic)) -> AffinityRule {
        let mut resolve = |key, names| self.resolve(names, |at, problem| report(format!("{key}.{at}"), problem));
        AffinityRule {
            include_all: resolve("include_all", names[0]),
            include_any: resolve("include_any", names[1]),
            exclude_any: resolve("exclude_any", names[2]),
        }
    }
}
