//! Quantities that carry units.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::yaml::text_form;

/// Bits a second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bandwidth(pub u64);

/// Microseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Delay(pub u64);

/// Hundredths of a percent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Percent(pub u64);

/// From 0 to 1.
#[derive(Clone, Copy, Debug)]
pub struct Ratio(pub f64);

/// The traffic on a link: as measured, or as a share of its bandwidth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    Rate(Bandwidth),
    Share(Percent),
}

/// How much more than the least cost a shorter segment list may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Margin {
    Relative(Percent),
    Metric(u32),
    Delay(Delay),
}

/// How long to wait for a router, in whole seconds.
#[derive(Clone, Copy, Debug)]
pub struct Wait(pub Duration);

text_form!(Wait, "string", "A time with a unit: `30s`, `5m`.");
text_form!(Percent, "string", "A share: `25%`.");
text_form!(Ratio, ["string", "number"], "A share: `70%`, or `0.7`.");
text_form!(Bandwidth, "string", "Bits a second, with a unit: `200M`, `10G`, `2.5 Gbps`.");
text_form!(Delay, "string", "A time with a unit: `1500us`, `1.5ms`.");
text_form!(Load, "string", "A bandwidth, or a share of the link's: `12G`, `12%`.");
text_form!(
    Margin,
    ["string", "integer"],
    "A share of the least cost, or an amount of the metric: `10%`, `10`, `400us`."
);

const BANDWIDTH_UNITS: [(&str, u32); 4] = [("T", 12), ("G", 9), ("M", 6), ("k", 3)];

/// Splits `1.5 ms` into its number and its unit.
fn split(text: &str) -> (&str, &str) {
    let text = text.trim();
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    (number, unit.trim_start())
}

/// The decimal `number` times ten to the `exponent`, exactly, if that is a whole number up to `most`.
fn scaled(number: &str, exponent: u32, most: u64) -> Option<u64> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let fraction = fraction.trim_end_matches('0');
    let spare = exponent.checked_sub(u32::try_from(fraction.len()).ok()?)?;
    let digits = whole.chars().chain(fraction.chars());
    let value = digits.map(|c| c.to_digit(10)).try_fold(0u64, |n, d| n.checked_mul(10)?.checked_add(d?.into()))?;
    value.checked_mul(10u64.pow(spare)).filter(|value| *value <= most && number.contains(|c: char| c != '.'))
}

fn write_scaled(f: &mut fmt::Formatter, value: u64, exponent: u32, unit: &str) -> fmt::Result {
    let scale = 10u64.pow(exponent);
    let fraction = format!(".{:0width$}", value % scale, width = exponent as usize);
    f.pad(&format!("{}{}{unit}", value / scale, fraction.trim_end_matches('0').trim_end_matches('.')))
}

impl FromStr for Wait {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_sound = |time: &Duration| (1..=12 * 3600).contains(&time.as_secs()) && time.subsec_nanos() == 0;
        let time = humantime::parse_duration(text).ok().filter(is_sound);
        time.map(Self).ok_or_else(|| "give whole seconds, from `1s` to `12h`, with a unit: `30s`, `5m`".into())
    }
}

impl FromStr for Percent {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let share = text.strip_suffix('%').and_then(|number| scaled(number.trim_end(), 2, 10_000));
        share.map(Self).ok_or_else(|| "give a share from `0%` to `100%`".into())
    }
}

impl FromStr for Ratio {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let share = scaled(text, 4, 10_000).map_or_else(|| text.parse(), |share| Ok(Percent(share)));
        share
            .map(|share| Self(share.0 as f64 / 10_000.0))
            .map_err(|_| "give a share from 0 to 1, like `0.7` or `70%`".into())
    }
}

impl fmt::Display for Percent {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write_scaled(f, self.0, 2, "%")
    }
}

impl FromStr for Bandwidth {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (number, unit) = split(text);
        if unit.is_empty() && !number.is_empty() {
            return Err(format!("a bandwidth needs a unit: write `{number}M` or `{number}G`"));
        }
        // A capital B would be bytes, so it is left on and fails.
        let prefix = ["bps", "bit/s", "b/s", "bit", "b"].iter().find_map(|end| unit.strip_suffix(end)).unwrap_or(unit);
        let exponent = BANDWIDTH_UNITS.iter().chain(&[("", 0)]).find(|(name, _)| name.eq_ignore_ascii_case(prefix));
        let bits = exponent.and_then(|(_, exponent)| scaled(number, *exponent, 10u64.pow(16)));
        bits.map(Self).ok_or_else(|| "write a bandwidth in bits a second, like `200M`, `10G` or `2.5 Gbps`".into())
    }
}

impl Bandwidth {
    /// To three digits.
    pub fn rounded_down(self) -> Self {
        let unit = 10u64.pow(self.0.checked_ilog10().unwrap_or_default().saturating_sub(2));
        Self(self.0 / unit * unit)
    }
}

impl fmt::Display for Bandwidth {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (unit, exponent) = BANDWIDTH_UNITS.into_iter().find(|(_, e)| self.0 >= 10u64.pow(*e)).unwrap_or(("bps", 0));
        write_scaled(f, self.0, exponent, unit)
    }
}

impl FromStr for Delay {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (number, unit) = split(text);
        let exponent = match unit.to_lowercase().as_str() {
            "" if !number.is_empty() => {
                return Err(format!("a delay needs a unit: write `{number}ms` or `{number}us`"));
            }
            "us" | "µs" | "μs" => Some(0),
            "ms" => Some(3),
            "s" => Some(6),
            _ => None,
        };
        let micros = exponent.and_then(|exponent| scaled(number, exponent, 1_000_000_000));
        micros
            .map(Self)
            .ok_or_else(|| "write a delay in whole microseconds up to 1000s, like `1500us` or `1.5ms`".into())
    }
}

impl fmt::Display for Delay {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.0 < 1000 { write_scaled(f, self.0, 0, "us") } else { write_scaled(f, self.0, 3, "ms") }
    }
}

impl Percent {
    fn parse(number: &str) -> Result<Self, String> {
        scaled(number, 2, 1_000_000).map(Self).ok_or_else(|| "write a percentage like `10%` or `2.5%`".into())
    }

    /// This share of `whole`, rounded down.
    pub fn of(self, whole: u64) -> u64 {
        u64::try_from(u128::from(whole) * u128::from(self.0) / 10_000).unwrap_or(u64::MAX)
    }
}

impl FromStr for Load {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match split(text) {
            (number, "%") => Percent::parse(number).map(Self::Share),
            _ => text.parse().map(Self::Rate),
        }
    }
}

impl Margin {
    pub const NONE: Self = Self::Metric(0);

    /// The most that a list may cost when the cheapest costs `least`.
    pub fn limit(self, least: u64) -> u64 {
        least.saturating_add(match self {
            Self::Relative(percent) => percent.of(least),
            Self::Metric(amount) => amount.into(),
            Self::Delay(delay) => delay.0,
        })
    }
}

impl fmt::Display for Margin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Relative(percent) => percent.fmt(f),
            Self::Metric(amount) => amount.fmt(f),
            Self::Delay(delay) => delay.fmt(f),
        }
    }
}

impl FromStr for Margin {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match split(text) {
            (number, "%") => Percent::parse(number).map(Self::Relative),
            (number, "") => number.parse().map(Self::Metric).map_err(|_| "write `10%`, `10` or `400us`".into()),
            _ => text.parse().map(Self::Delay),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_bandwidths_exactly() {
        for (text, bits) in [("200M", 200_000_000), ("2.5 Gbps", 2_500_000_000), ("1.1g", 1_100_000_000), ("64bps", 64)]
        {
            assert_eq!(text.parse(), Ok(Bandwidth(bits)));
        }
        for text in ["", "G", ".G", "10GB", "1.2.3G", "-1G", "99999999999999999999G", "0.5bps", "1,5G"] {
            assert!(text.parse::<Bandwidth>().is_err(), "{text}");
        }
        assert_eq!("200".parse::<Bandwidth>().unwrap_err(), "a bandwidth needs a unit: write `200M` or `200G`");
    }

    #[test]
    fn prints_what_it_reads() {
        for text in ["200M", "2.5G", "1.000001T", "0bps"] {
            assert_eq!(text.parse::<Bandwidth>().unwrap().to_string(), text);
        }
        for text in ["400us", "1.5ms", "20ms", "0us"] {
            assert_eq!(text.parse::<Delay>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn a_percentage_margin_rounds_down() {
        assert_eq!("10%".parse::<Margin>().unwrap().limit(39), 42);
        assert_eq!("0.4 ms".parse::<Margin>().unwrap().limit(1000), 1400);
    }
}
