//! Sets of addresses, ports and the like, held as ranges.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::{IpNet, Ipv4Subnets, Ipv6Subnets};
use itertools::{Either, Itertools};
use serde::Serialize;
use smallvec::SmallVec;

use crate::diagnostic::some_of;

pub trait Point: Copy + Ord {
    fn next(self) -> Option<Self>;
    fn previous(self) -> Option<Self>;
}

impl Point for u16 {
    fn next(self) -> Option<Self> {
        self.checked_add(1)
    }

    fn previous(self) -> Option<Self> {
        self.checked_sub(1)
    }
}

/// Steps never leave the family, so no range spans both.
impl Point for IpAddr {
    fn next(self) -> Option<Self> {
        match self {
            Self::V4(a) => a.to_bits().checked_add(1).map(|bits| Ipv4Addr::from_bits(bits).into()),
            Self::V6(a) => a.to_bits().checked_add(1).map(|bits| Ipv6Addr::from_bits(bits).into()),
        }
    }

    fn previous(self) -> Option<Self> {
        match self {
            Self::V4(a) => a.to_bits().checked_sub(1).map(|bits| Ipv4Addr::from_bits(bits).into()),
            Self::V6(a) => a.to_bits().checked_sub(1).map(|bits| Ipv6Addr::from_bits(bits).into()),
        }
    }
}

/// Inclusive ranges, sorted, that neither overlap nor touch. Nearly every set is one range, held inline.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Ranges<T>(SmallVec<[(T, T); 1]>);

pub type Addresses = Ranges<IpAddr>;

impl<T> Default for Ranges<T> {
    fn default() -> Self {
        Self(SmallVec::new())
    }
}

impl<T: Point> FromIterator<(T, T)> for Ranges<T> {
    fn from_iter<I: IntoIterator<Item = (T, T)>>(ranges: I) -> Self {
        let mut ranges: SmallVec<[(T, T); 1]> = ranges.into_iter().collect();
        ranges.sort_unstable();
        ranges.dedup_by(|later, earlier| {
            let joins = later.0 <= earlier.1 || earlier.1.next() == Some(later.0);
            if joins {
                earlier.1 = earlier.1.max(later.1);
            }
            joins
        });
        Self(ranges)
    }
}

impl<T: Point> Ranges<T> {
    pub fn between(first: T, last: T) -> Self {
        Self(SmallVec::from_buf([(first, last)]))
    }

    pub fn iter(&self) -> impl Iterator<Item = (T, T)> + Clone + '_ {
        self.0.iter().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn first(&self) -> Option<T> {
        self.0.first().map(|range| range.0)
    }

    /// The parts of this set from `first` to `last`.
    fn within(&self, first: T, last: T) -> impl Iterator<Item = (T, T)> + '_ {
        let start = self.0.partition_point(|range| range.1 < first);
        self.0[start..].iter().take_while(move |range| range.0 <= last).map(move |r| (r.0.max(first), r.1.min(last)))
    }

    pub fn contains(&self, point: T) -> bool {
        self.within(point, point).next().is_some()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.iter().all(|range| other.within(range.0, range.1).next() == Some(range))
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self(self.iter().flat_map(|(first, last)| other.within(first, last)).collect())
    }

    pub fn difference(&self, other: &Self) -> Self {
        let mut left = SmallVec::new();
        for (first, last) in self.iter() {
            let mut start = Some(first);
            for hole in other.within(first, last) {
                left.extend(start.zip(hole.0.previous()).filter(|(start, end)| start <= end));
                start = hole.1.next();
            }
            left.extend(start.filter(|start| *start <= last).map(|start| (start, last)));
        }
        Self(left)
    }
}

impl Ranges<u16> {
    pub fn points(&self) -> impl Iterator<Item = u16> + Clone + '_ {
        self.iter().flat_map(|(first, last)| first..=last)
    }
}

/// `443`, or `8000-8080`.
pub fn range_text((first, last): (u16, u16)) -> String {
    if first == last { first.to_string() } else { format!("{first}-{last}") }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Family {
    Ipv4,
    Ipv6,
}

impl Family {
    pub const BOTH: [Self; 2] = [Self::Ipv4, Self::Ipv6];

    pub fn of(address: IpAddr) -> Self {
        if address.is_ipv4() { Self::Ipv4 } else { Self::Ipv6 }
    }

    pub fn everything(self) -> (IpAddr, IpAddr) {
        match self {
            Self::Ipv4 => (Ipv4Addr::UNSPECIFIED.into(), Ipv4Addr::BROADCAST.into()),
            Self::Ipv6 => (Ipv6Addr::UNSPECIFIED.into(), Ipv6Addr::from_bits(u128::MAX).into()),
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if *self == Self::Ipv4 { "IPv4" } else { "IPv6" })
    }
}

impl Addresses {
    pub fn any(families: impl IntoIterator<Item = Family>) -> Self {
        families.into_iter().map(Family::everything).collect()
    }

    pub fn families(&self) -> impl Iterator<Item = Family> + '_ {
        self.iter().map(|range| Family::of(range.0)).dedup()
    }

    pub fn only(&self, families: impl IntoIterator<Item = Family>) -> Self {
        self.intersection(&Self::any(families))
    }

    pub fn is_any(&self) -> bool {
        self.iter().all(|range| range == Family::of(range.0).everything())
    }

    /// The fewest prefixes that hold exactly these addresses.
    pub fn prefixes(&self) -> impl Iterator<Item = IpNet> + '_ {
        self.iter().flat_map(|range| match range {
            (IpAddr::V4(first), IpAddr::V4(last)) => Either::Left(Ipv4Subnets::new(first, last, 0).map(IpNet::V4)),
            (first, last) => Either::Right(Ipv6Subnets::new(as_ipv6(first), as_ipv6(last), 0).map(IpNet::V6)),
        })
    }

    /// The smallest prefix that holds all of these addresses, which must be of one family.
    pub fn cover(&self) -> Option<IpNet> {
        let last = self.0.last()?.1;
        std::iter::successors(self.first().map(IpNet::from), IpNet::supernet).find(|prefix| prefix.contains(&last))
    }
}

pub fn as_ipv6(address: IpAddr) -> Ipv6Addr {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped(),
        IpAddr::V6(address) => address,
    }
}

impl fmt::Display for Addresses {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let texts = self.iter().map(|(first, last)| match Self::between(first, last).prefixes().exactly_one() {
            _ if first == last => first.to_string(),
            Ok(prefix) => prefix.to_string(),
            Err(_) => format!("{first}-{last}"),
        });
        f.write_str(&some_of(&texts.collect_vec(), 4))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    fn set() -> impl Strategy<Value = Ranges<u16>> {
        let point = prop_oneof![0..12u16, 65530..=65535u16];
        let range = (point, 0..4u16).prop_map(|(first, more)| (first, first.saturating_add(more)));
        prop::collection::vec(range, 0..5).prop_map(Ranges::from_iter)
    }

    fn points(set: &Ranges<u16>) -> BTreeSet<u16> {
        set.points().collect()
    }

    fn ranges(points: BTreeSet<u16>) -> Ranges<u16> {
        points.into_iter().map(|point| (point, point)).collect()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn agrees_with_sets_of_points(a in set(), b in set()) {
            prop_assert_eq!(a.intersection(&b), ranges(&points(&a) & &points(&b)));
            prop_assert_eq!(a.difference(&b), ranges(&points(&a) - &points(&b)));
            prop_assert_eq!(a.is_subset(&b), points(&a).is_subset(&points(&b)));
        }
    }

    #[test]
    fn prefixes_reach_both_ends_of_each_family() {
        let all = Addresses::any(Family::BOTH);
        assert_eq!(all.prefixes().join(" "), "0.0.0.0/0 ::/0");
        let ends = Family::BOTH.map(Family::everything).into_iter().flat_map(|(a, b)| [(a, a), (b, b)]).collect();
        assert_eq!(all.difference(&ends).prefixes().count(), 62 + 254);
        assert_eq!(ends.prefixes().count(), 4);
    }
}
