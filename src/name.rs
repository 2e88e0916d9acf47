//! Names that are safe wherever they end up: in a file name, a command line or a router's CLI.

use std::borrow::Borrow;
use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use compact_str::CompactString;
use serde::Serialize;

const LONGEST: usize = 128;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Name(CompactString);

crate::yaml::text_form!(
    Name,
    ["string", "integer"],
    "Letters, digits and `_ - . +`, starting with a letter, a digit or `_`."
);

impl Name {
    /// For text that is built from other names, and so is already safe.
    pub fn derived(text: &str) -> Self {
        Self(text.into())
    }
}

impl FromStr for Name {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut bytes = text.bytes();
        let starts_well = bytes.next().is_some_and(|first| first.is_ascii_alphanumeric() || first == b'_');
        if starts_well && text.len() <= LONGEST && bytes.all(|b| b.is_ascii_alphanumeric() || b"_-.+".contains(&b)) {
            return Ok(Self(text.into()));
        }
        Err(format!("write up to {LONGEST} letters, digits and `_ - . +`, starting with a letter, a digit or `_`"))
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl AsRef<str> for Name {
    fn as_ref(&self) -> &str {
        self
    }
}

impl Borrow<str> for Name {
    fn borrow(&self) -> &str {
        self
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self)
    }
}

/// A hash that is the same on every machine and in every release: colours and table numbers on
/// routers come from it. FNV-1a, then SplitMix64's finish, so that `web1` and `web2` land far apart.
pub fn stable_hash(text: &str) -> u64 {
    let hash = text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, b| (hash ^ u64::from(b)).wrapping_mul(0x100_0000_01b3));
    let hash: u64 = (hash ^ (hash >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let hash = (hash ^ (hash >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    hash ^ (hash >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refuses_what_a_shell_or_a_path_would_read() {
        for text in ["", "a b", "$(x)", "../x", "a/b", "-rf", "a\nb", "a\"", "zürich", "<a>"] {
            assert!(text.parse::<Name>().is_err(), "{text:?}");
        }
        assert!("pe1.zrh-2_a".parse::<Name>().is_ok());
    }
}
