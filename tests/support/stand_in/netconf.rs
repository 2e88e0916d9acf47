//! NETCONF 1.0, as Junos speaks it, and as an I2RS agent that takes calls would.

use std::time::{Duration, Instant};

use itertools::Itertools;
use quick_xml::escape::escape;

use super::{Configuration, Device, Dialogue};
use crate::support::models::xml::Element;

const OK: &str = "<ok/>";

#[derive(Default)]
pub struct Agent {
    candidate: Option<Configuration>,
}

fn error(message: &str) -> String {
    format!("<rpc-error><error-severity>error</error-severity><error-message>{message}</error-message></rpc-error>")
}

impl Agent {
    fn reply(&mut self, device: &mut Device, request: &Element) -> String {
        let is_refused = |text: &str| device.faults.refuse.as_ref().is_some_and(|piece| text.contains(piece));
        match request.name.as_str() {
            "lock" if device.is_locked => return error("configuration database locked by: someone"),
            "lock" => (self.candidate, device.is_locked) = (Some(device.running.clone()), true),
            "unlock" => (self.candidate, device.is_locked) = (None, false),
            "discard-changes" => self.candidate = Some(device.running.clone()),
            "get-configuration" => {
                return format!(
                    "<configuration-set>{}</configuration-set>",
                    escape(device.preamble.clone() + &device.print())
                );
            }
            "get" => {
                let status = if device.faults.policies_stay_down {
                    "<route-status><route-state>inactive</route-state></route-status>"
                } else {
                    ""
                };
                return format!(
                    "<data>{}</data>",
                    device.print().replace("</route-list>", &format!("{status}</route-list>"))
                );
            }
            "get-commit-information" => {
                let note =
                    if device.trial.is_some() { "<comment>commit confirmed, rollback in 2mins</comment>" } else { "" };
                return format!("<commit-information><commit-history>{note}</commit-history></commit-information>");
            }
            "command" => {
                let (state, running) = (if device.faults.policies_stay_down { "Down" } else { "Up" }, device.print());
                let names = running
                    .lines()
                    .filter_map(|line| line.split_once("source-routing-path ")?.1.split(' ').next())
                    .unique();
                return format!(
                    "<output>{}</output>",
                    names.map(|name| format!("Name: {name}\n  State: {state}\n")).join("")
                );
            }
            // A bad line is reported, the rest are loaded, and the reply still says ok.
            "load-configuration" => {
                let (candidate, lines) =
                    (self.candidate.as_mut().unwrap().model(), request.text_of("configuration-set").unwrap().lines());
                let errors = lines
                    .filter(|line| is_refused(line) || candidate.run(line).is_err())
                    .map(|_| error("syntax error"))
                    .join("");
                return format!("<load-configuration-results>{errors}{OK}</load-configuration-results>");
            }
            "commit-configuration" if is_refused("commit") => return error("configuration check-out failed"),
            "commit-configuration" => {
                let before = std::mem::replace(&mut device.running, self.candidate.clone().unwrap());
                let minutes = request.text_of("confirm-timeout").map(|minutes| minutes.parse::<u64>().unwrap());
                device.trial = minutes.map(|minutes| (before, Instant::now() + Duration::from_secs(60 * minutes)));
            }
            call => {
                let text = request.to_string();
                let result = if is_refused(&text) { Err("3".into()) } else { device.running.model().run(&text) };
                return match (call.starts_with("route-"), result) {
                    (true, Ok(())) => "<success-count>1</success-count><failed-count>0</failed-count>".into(),
                    (true, Err(code)) => format!(
                        "<failed-count>1</failed-count><failure-detail><failed-routes><error-code>{code}</error-code></failed-routes></failure-detail>"
                    ),
                    (false, Ok(())) => "<result>true</result>".into(),
                    (false, Err(reason)) => format!("<result>false</result><reason>{reason}</reason>"),
                };
            }
        }
        OK.into()
    }
}

impl Dialogue for Agent {
    fn greeting(&self, device: &Device) -> String {
        let capabilities = ["urn:ietf:params:netconf:base:1.0", "http://xml.juniper.net/netconf/junos/1.0"];
        let capabilities = capabilities.map(|name| format!("<capability>{name}</capability>")).concat();
        device.faults.hello.clone().unwrap_or(format!(
            "<!-- a stand-in -->\n<hello><capabilities>{capabilities}</capabilities></hello>]]>]]>\n"
        ))
    }

    fn terminator(&self) -> &'static str {
        "]]>]]>"
    }

    fn answer(&mut self, device: &mut Device, request: &str) -> String {
        if let Some((_, reply)) = device.faults.canned.as_ref().filter(|(piece, _)| request.contains(piece)) {
            return format!("{reply}]]>]]>");
        }
        let message = Element::parse(request).unwrap();
        message
            .all("rpc")
            .map(|rpc| format!("<rpc-reply>{}</rpc-reply>]]>]]>\n", self.reply(device, &rpc.children[0])))
            .join("")
    }

    fn holds_lock(&self) -> bool {
        self.candidate.is_some()
    }
}
