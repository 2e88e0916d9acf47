//! What a router holds, or should hold: read from its listings, or from rendered commands.

use std::collections::BTreeMap;
use std::net::IpAddr;

use ipnet::IpNet;
use itertools::Itertools;

use super::route::Route;
use super::rule::Rule;
use crate::diagnostic::{Code, Diagnostic};
use crate::platform::not_owned;
use crate::ranges::Family;

pub const HEADER: &str = "# segue linux state, version ";
pub const NFT_TABLE: &str = "inet segue";

#[derive(Default)]
pub struct State {
    pub routes: Vec<Route>,
    /// In the kernel's order.
    pub rules: Vec<Rule>,
    /// The nftables table, as the commands that would build it.
    pub marks: Vec<String>,
    /// The comment that stood over each table's commands.
    pub titles: BTreeMap<u32, String>,
}

pub fn number(word: &str) -> Option<u32> {
    word.strip_prefix("0x").map_or_else(|| word.parse().ok(), |hex| u32::from_str_radix(hex, 16).ok())
}

pub fn prefix(family: Family, word: &str) -> Option<IpNet> {
    match word {
        "default" | "all" => IpNet::new(family.everything().0, 0).ok(),
        _ => word.parse().ok().or_else(|| word.parse::<IpAddr>().ok().map(IpNet::from)),
    }
}

impl State {
    pub fn read(text: &str) -> Result<Self, Diagnostic> {
        Self::parse(text)
            .map_err(|line| Diagnostic::new(Code::State, format!("this is not a route or a rule: {line:?}")))
    }

    /// A template may be the user's own, so what it wrote is held to what segue owns.
    pub fn rendered(text: &str) -> Result<Self, Diagnostic> {
        let refuse =
            |what: String| Diagnostic::new(Code::Template, format!("the template linux/config.j2 wrote {what}"));
        let state = Self::parse(text).map_err(|line| refuse(format!("a line that segue cannot apply: {line:?}")))?;
        let routes = state.routes.iter().filter(|route| !route.is_owned()).map(Route::to_string);
        let rules = state.rules.iter().filter(|rule| !rule.is_owned()).map(Rule::to_string);
        let is_foreign = |line: &&String| {
            let is_one_command = !line.split('{').next().unwrap_or_default().contains(';');
            !(is_one_command && line.starts_with("add ") && line.split(' ').skip(2).take(2).join(" ") == NFT_TABLE)
        };
        let foreign = routes.chain(rules).chain(state.marks.iter().filter(is_foreign).cloned()).next();
        foreign.map_or(Ok(state), |line| Err(not_owned("linux/config.j2", line)))
    }

    /// The error is the line that was not understood.
    fn parse(text: &str) -> Result<Self, String> {
        let (mut state, mut family, mut comment) = (Self::default(), Family::Ipv4, "");
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty()).peekable();
        while let Some(line) = lines.next() {
            let further_hops = lines.peeking_take_while(|line| line.starts_with("nexthop "));
            let words = [line].into_iter().chain(further_hops).flat_map(str::split_whitespace).collect_vec();
            if matches!(words[0], "$" | "ip") {
                family = if words.contains(&"-6") { Family::Ipv6 } else { Family::Ipv4 };
            }
            if words[0] == "$" || line.starts_with('#') {
                comment = line.strip_prefix('#').unwrap_or_default().trim();
                continue;
            } else if words == ["table", "inet", "segue", "{"] {
                state.read_nft_table(&mut lines);
                continue;
            }
            let mut rule =
                |words: &[&str]| Rule::parse(family, words.iter().copied()).map(|rule| state.rules.push(rule));
            let understood = match words.as_slice() {
                ["nft", ..] => line.strip_prefix("nft '").and_then(|rest| rest.strip_suffix('\'')).map(|command| {
                    state.marks.push(command.split_whitespace().join(" "));
                }),
                ["ip", "-4" | "-6", "rule", "add", rest @ ..] => rule(rest),
                [first, ..] if first.strip_suffix(':').and_then(number).is_some() => rule(&words),
                ["ip", "-4" | "-6", "route", "add" | "replace", rest @ ..] | rest => {
                    Route::parse(family, rest.iter().copied()).map(|route| {
                        state.titles.entry(route.key.table).or_insert_with(|| comment.into());
                        state.routes.push(route);
                    })
                }
            };
            understood.ok_or(line)?;
        }
        Ok(state)
    }

    fn read_nft_table<'a>(&mut self, lines: &mut impl Iterator<Item = &'a str>) {
        self.marks.push(format!("add table {NFT_TABLE}"));
        // A chain, or anything else that someone has put in the table: its kind and its name.
        let mut block: Option<(&str, &str)> = None;
        for line in lines {
            match (block, line.strip_suffix(" {").and_then(|opener| opener.split_once(' '))) {
                (None, _) if line == "}" => return,
                (Some(_), _) if line == "}" => block = None,
                (None, Some((kind, name))) => {
                    self.marks.push(format!("add {kind} {NFT_TABLE} {name}"));
                    block = Some((kind, name));
                }
                (Some(("chain", name)), _) if !line.starts_with("type ") => {
                    self.marks.push(format!("add rule {NFT_TABLE} {name} {line}"))
                }
                _ => self.marks.last_mut().into_iter().for_each(|opener| *opener += &format!(" {{ {line} }}")),
            }
        }
    }
}
