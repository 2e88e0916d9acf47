//! IOS XR's CLI, as its fact sheet describes it.

use std::time::{Duration, Instant};

use itertools::Itertools;

use super::{Configuration, Device, Dialogue};

const HOST: &str = "RP/0/RP0/CPU0:stand-in";

#[derive(Default)]
pub struct Terminal {
    candidate: Option<Configuration>,
    has_lock: bool,
    owns_trial: bool,
    is_asking: bool,
}

impl Terminal {
    fn leave(&mut self, device: &mut Device) -> String {
        device.is_locked &= !self.has_lock;
        *self = Self::default();
        String::new()
    }

    fn commit(&mut self, device: &mut Device, label: &str, seconds: u64) -> String {
        let is_used = |line: &String| line.starts_with(&format!("commit label {label} "));
        if device.heard.iter().any(is_used) {
            return "% Failed to commit .. As the specified label is already assigned to a previous commit.".into();
        } else if label.len() > 30 || !(30..=65535).contains(&seconds) {
            return "% Invalid input detected at '^' marker.".into();
        } else if device.faults.refuse.as_deref() == Some("commit") {
            return "% Failed to commit one or more configuration items during a pseudo-atomic operation.".into();
        }
        let before = std::mem::replace(&mut device.running, self.candidate.clone().unwrap());
        device.trial = Some((before, Instant::now() + Duration::from_secs(seconds)));
        (self.owns_trial, self.has_lock, device.is_locked) = (true, false, false);
        String::new()
    }

    fn output(&mut self, device: &mut Device, line: &str) -> String {
        match line.split(' ').collect_vec()[..] {
            ["yes"] if self.is_asking => {
                device.expire();
                self.leave(device)
            }
            _ if device.shows.contains_key(line) => device.shows[line].clone(),
            ["terminal", ..] => String::new(),
            ["show", "running-config"] => format!(
                "Building configuration...\n!! IOS XR Configuration\n{}{}",
                device.preamble.clone(),
                device.print()
            ),
            ["show", "configuration", "failed"] => {
                "!! SEMANTIC ERRORS\n!!% the stand-in was told to refuse\nend".into()
            }
            ["show", "segment-routing", ..] => {
                let state = if device.faults.policies_stay_down { "down" } else { "up" };
                let policy = |words: Vec<&str>| {
                    format!(
                        "\nColor: {0}, End-point: {1}\n  Name: srte_c_{0}_ep_{1}\n    Admin: up  Operational: {state} for 00:00:01\n",
                        words[1], words[4]
                    )
                };
                device
                    .print()
                    .lines()
                    .filter(|line| line.contains(" end-point "))
                    .map(|line| policy(line.split_whitespace().collect()))
                    .collect()
            }
            ["configure", "exclusive"] if device.trial.is_some() => {
                "Cannot enter exclusive mode. A trial commit is underway in another configuration session.".into()
            }
            ["configure", "exclusive"] if device.is_locked => {
                "Cannot enter exclusive mode. The Configuration Namespace is locked by another agent.".into()
            }
            ["configure", "exclusive"] => {
                (self.candidate, self.has_lock, device.is_locked) = (Some(device.running.clone()), true, true);
                String::new()
            }
            _ if self.candidate.is_none() => "% Invalid input detected at '^' marker.".into(),
            ["commit", "label", label, "confirmed", seconds] => self.commit(device, label, seconds.parse().unwrap()),
            ["commit"] if self.owns_trial && device.trial.take().is_some() => {
                "% Confirming commit for trial session.".into()
            }
            ["commit"] => "No configuration changes to commit.".into(),
            ["end"] if self.owns_trial && device.trial.is_some() => {
                self.is_asking = true;
                String::new()
            }
            ["end" | "abort"] => self.leave(device),
            _ if device.faults.refuse.as_ref().is_some_and(|piece| line.contains(piece)) => {
                "      ^\n% Invalid input detected at '^' marker.".into()
            }
            _ => {
                let exists = line.starts_with("route-policy ") && device.print().lines().any(|held| held == line);
                match self.candidate.as_mut().unwrap().model().run(line) {
                    Err(reason) => format!("% {reason}"),
                    Ok(()) if exists => {
                        "% WARNING: Policy object exists! Reconfiguring it via CLI will replace current definition."
                            .into()
                    }
                    Ok(()) => String::new(),
                }
            }
        }
    }
}

impl Dialogue for Terminal {
    fn greeting(&self, _: &Device) -> String {
        format!("Do not paste this:\r\n\r\nRP/0/RP0/CPU0:other#\r\n% or this\r\n\r\n{HOST}#")
    }

    fn terminator(&self) -> &'static str {
        "\n"
    }

    fn answer(&mut self, device: &mut Device, line: &str) -> String {
        let output = self.output(device, line);
        let prompt = match (self.is_asking, &self.candidate) {
            (true, _) => "Do you wish to exit? [no]:".into(),
            (_, Some(_)) => format!("{HOST}(config)#"),
            (_, None) => format!("{HOST}#"),
        };
        format!("{line}\n{output}\n{prompt}").replace('\n', "\r\n")
    }

    fn holds_lock(&self) -> bool {
        self.has_lock
    }
}
