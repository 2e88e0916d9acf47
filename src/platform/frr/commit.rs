//! The vtysh calls that read and change a router.

use itertools::Itertools;

use crate::import::Format;
use crate::platform::host::Shell;

pub struct Vtysh;

/// Given as arguments, each command stands by itself. A file of them is judged in batches, and never stops.
fn call(options: &str, commands: &[String]) -> String {
    let quoted = commands.iter().map(|line| format!(" \\\n  -c '{}'", line.trim().replace('\'', r"'\''"))).join("");
    format!("vtysh {options}-c configure{quoted} >&2\n")
}

impl Shell for Vtysh {
    fn read(&self) -> String {
        "vtysh -c 'show running-config'".into()
    }

    fn narrow(&self, printed: String) -> String {
        super::state::narrow(&printed)
    }

    fn database(&self) -> Option<(Format, &'static str)> {
        let script = r#"for igp in isis 'ip ospf'; do
  ted=$(vtysh -c "show $igp mpls-te database json" 2>/dev/null) || continue
  case $ted in *vertex-id*) printf %s "$ted"; exit;; esac
done
echo '{}'"#;
        Some((Format::Frr, script))
    }

    fn run(&self, commands: &[String]) -> String {
        call("", commands)
    }

    fn undo(&self, commands: &[String]) -> String {
        call("--noerror ", commands)
    }

    fn status(&self, _: &[String]) -> String {
        "vtysh -c 'show sr-te policy'".into()
    }

    fn down(&self, policies: &[String], status: &str) -> Vec<String> {
        let rows = status
            .lines()
            .map(|line| line.split_whitespace().collect_vec())
            .filter(|row| row.last() == Some(&"Active"));
        let active: std::collections::BTreeSet<_> = rows.filter_map(|row| row.get(2).copied()).collect();
        policies.iter().filter(|name| !active.contains(name.as_str())).cloned().collect()
    }
}
