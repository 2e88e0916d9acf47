//! A CLI of nested modes: IOS XR's, or FRR's. Indentation means nothing to it.

use itertools::Itertools;

use super::Model;

/// Each mode's first word, and how the lines start that enter a mode from it.
const XR_MODES: &[(&str, &[&str])] = &[
    ("", &["vrf ", "interface ", "router ", "l2vpn", "segment-routing", "ipv4 access-list", "ipv6 access-list"]),
    ("", &["class-map ", "policy-map ", "route-policy ", "prefix-set ", "extcommunity-set "]),
    ("vrf", &["address-family "]),
    ("router", &["address-family ", "vrf ", "interface "]),
    ("policy-map", &["class "]),
    ("l2vpn", &["pw-class ", "xconnect group "]),
    ("pw-class", &["encapsulation mpls"]),
    ("xconnect", &["p2p "]),
    ("p2p", &["neighbor "]),
    ("segment-routing", &["traffic-eng"]),
    ("traffic-eng", &["interface ", "segment-list", "policy ", "affinity-map"]),
    ("interface", &["affinity", "address-family "]),
    ("segment-lists", &["srv6", "segment-list "]),
    ("segment-list", &["srv6"]),
    ("policy", &["srv6", "steering", "candidate-paths"]),
    ("candidate-paths", &["preference "]),
    ("preference", &["explicit ", "dynamic", "constraints", "per-flow"]),
    ("dynamic", &["pcep", "metric"]),
    ("constraints", &["affinity", "segments"]),
    ("affinity", &["exclude-any", "include-"]),
];
const FRR_MODES: &[(&str, &[&str])] = &[
    ("", &["vrf ", "interface ", "segment-routing"]),
    ("interface", &["link-params"]),
    ("segment-routing", &["traffic-eng"]),
    ("traffic-eng", &["segment-list ", "policy "]),
];

#[derive(Clone, Default)]
struct Line {
    text: String,
    /// `Some` for a mode.
    inside: Option<Vec<Line>>,
}

#[derive(Clone)]
pub struct Cli {
    is_frr: bool,
    lines: Vec<Line>,
    pub modes: Vec<String>,
}

fn first_word(text: &str) -> &str {
    text.split(' ').next().unwrap()
}

fn text_closer(mode: &str) -> Option<&'static str> {
    [("route-policy", "end-policy"), ("prefix-set", "end-set"), ("extcommunity-set", "end-set")]
        .into_iter()
        .find(|e| e.0 == first_word(mode))
        .map(|e| e.1)
}

impl Cli {
    pub fn new(is_frr: bool) -> Self {
        Self { is_frr, lines: Vec::new(), modes: Vec::new() }
    }

    fn here(&mut self) -> &mut Vec<Line> {
        self.modes.iter().fold(&mut self.lines, |lines, mode| {
            lines.iter_mut().find(|line| line.text == *mode).unwrap().inside.as_mut().unwrap()
        })
    }

    /// What an FRR line sets, so that a second line for it replaces the first.
    fn slot(text: &str) -> String {
        let words = match first_word(text) {
            "name" | "binding-sid" | "metric" | "admin-grp" => 1,
            "index" | "isis" => 2,
            "candidate-path" => 3,
            _ => usize::MAX,
        };
        text.split(' ')
            .take(words)
            .take_while(|word| !text.contains(" route ") || !["color", "label", "tag"].contains(word))
            .join(" ")
    }

    fn remove(&mut self, text: &str) -> Result<(), String> {
        let is_frr = self.is_frr;
        let is_too_long =
            is_frr && matches!(first_word(text), "index" | "candidate-path" | "metric") && Self::slot(text) != text;
        if is_too_long || is_frr && matches!(text, "segment-routing" | "traffic-eng") {
            return Err("Unknown command".into());
        }
        let position = self
            .here()
            .iter()
            .position(|line| if is_frr { Self::slot(&line.text) == Self::slot(text) } else { line.text == text });
        self.here().remove(position.ok_or("there is nothing to remove")?);
        Ok(())
    }

    fn write(&self, lines: &[Line], depth: usize, out: &mut String) {
        let has_order = |line: &&Line| first_word(&line.text) == "class" || line.text.starts_with("end-");
        let (ordered, others): (Vec<_>, Vec<_>) = lines.iter().partition(has_order);
        for line in others.into_iter().sorted_by_key(|line| (line.text.len(), &line.text)).chain(ordered) {
            let (pad, mut body) = (" ".repeat(depth), String::new());
            match (&line.inside, text_closer(&line.text)) {
                (Some(inside), Some(closer)) => {
                    body = format!("{}{closer}\n", inside.iter().map(|line| format!("  {}\n", line.text)).join(""))
                }
                (Some(inside), None) => self.write(inside, depth + 1, &mut body),
                (None, _) => {}
            }
            // Modes that exist only to hold others vanish with their last line.
            let is_holder = !matches!(
                first_word(&line.text),
                "pcep" | "explicit" | "class" | "neighbor" | "encapsulation" | "policy"
            );
            if line.inside.is_none() {
                *out += &format!("{pad}{}\n", line.text);
            } else if !(body.is_empty() && is_holder) {
                *out += &format!("{pad}{}\n{body}{pad}{}\n", line.text, if self.is_frr { "exit" } else { "!" });
            }
        }
    }
}

impl Model for Cli {
    fn run(&mut self, command: &str) -> Result<(), String> {
        let (text, mode, is_frr) = (command.trim(), self.modes.last().cloned().unwrap_or_default(), self.is_frr);
        let leaf = Line { text: text.into(), inside: None };
        if let Some(closer) = text_closer(&mode) {
            if text == closer && closer == "end-set" && self.here().last().is_some_and(|last| last.text.ends_with(','))
            {
                return Err("a comma after the last entry".into());
            }
            if text == closer { _ = self.modes.pop() } else { self.here().push(leaf) }
        } else if text == "exit" {
            self.modes.pop().ok_or("`exit` at the top")?;
        } else if let Some(text) = text.strip_prefix("no ") {
            self.remove(text)?;
        } else if (if is_frr { FRR_MODES } else { XR_MODES })
            .iter()
            .any(|(from, starts)| *from == first_word(&mode) && starts.iter().any(|start| text.starts_with(start)))
        {
            self.here().retain(|line| line.text != text || text_closer(text).is_none());
            if self.here().iter().all(|line| line.text != text) {
                self.here().push(Line { inside: Some(Vec::new()), ..leaf });
            }
            self.modes.push(text.into());
        } else if text != "!" {
            self.here()
                .retain(|line| if is_frr { Self::slot(&line.text) != Self::slot(text) } else { line.text != text });
            self.here().push(leaf);
            self.modes.truncate(self.modes.len() - usize::from(text.starts_with("end-")));
        }
        Ok(())
    }

    fn print(&self) -> String {
        let mut text = String::new();
        self.write(&self.lines, 0, &mut text);
        text + "end\n"
    }

    fn damage(&mut self, n: usize) {
        fn leaves(lines: &[Line], modes: &[String]) -> Vec<(Vec<String>, String)> {
            let below = |line: &Line| match &line.inside {
                Some(_) if text_closer(&line.text).is_some() => Vec::new(),
                Some(inside) => leaves(inside, &[modes, std::slice::from_ref(&line.text)].concat()),
                None => vec![(modes.to_vec(), line.text.clone())],
            };
            // Without its name or colour, a policy could no longer be told for segue's.
            lines
                .iter()
                .flat_map(below)
                .filter(|(_, text)| {
                    !["color", "end-"].iter().any(|start| text.starts_with(start)) && !text.starts_with("name segue")
                })
                .collect()
        }
        let leaves = leaves(&self.lines, &[]);
        if let Some((modes, text)) = leaves.into_iter().cycle().nth(n) {
            self.modes = modes;
            self.here().retain(|line| line.text != text);
            self.modes.clear();
        }
    }
}
