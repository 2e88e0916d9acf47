//! Junos configuration as `set` lines. A new line goes at the end, as a new hop or term does.

use itertools::Itertools;

use super::Model;

#[derive(Clone, Default)]
pub struct Junos(pub Vec<String>);

impl Model for Junos {
    fn run(&mut self, command: &str) -> Result<(), String> {
        match command.split_once(' ') {
            Some(("set" | "deactivate", _)) if self.0.iter().any(|line| line == command) => {}
            Some(("set" | "deactivate", _)) => self.0.push(command.into()),
            Some(("delete", path)) => {
                self.0.retain(|line| !format!("{} ", line.split_once(' ').unwrap().1).starts_with(&format!("{path} ")))
            }
            _ => return Err("syntax error".into()),
        }
        Ok(())
    }

    /// Objects by name, and the lines of each in the order that they were set.
    fn print(&self) -> String {
        let object = |line: &&String| {
            line.split(' ')
                .take_while(|word| !word.starts_with("hop") && !["term", "vrf-export"].contains(word))
                .join(" ")
        };
        self.0.iter().sorted_by_key(object).map(|line| format!("{line}\n")).collect()
    }

    fn damage(&mut self, n: usize) {
        if !self.0.is_empty() {
            let line = self.0.remove(n % self.0.len());
            // Half of the time it comes back, out of its order.
            self.0.extend(n.is_multiple_of(2).then_some(line));
        }
    }
}
