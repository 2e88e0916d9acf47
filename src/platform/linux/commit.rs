//! The shell scripts that read and change a router. Each is one SSH command, however much it does.

use itertools::Itertools;

use super::TABLES;
use super::state::{HEADER, NFT_TABLE};
use crate::platform::host::Shell;

pub struct Iproute2;

impl Shell for Iproute2 {
    fn read(&self) -> String {
        listing()
    }

    fn run(&self, commands: &[String]) -> String {
        batches(commands, "")
    }

    /// Deleting a rule that was never added can take a narrower one in its place, so the old rules go in once more.
    fn undo(&self, commands: &[String]) -> String {
        let is_old_rule =
            |line: &&String| line.contains(" rule add ") && !commands.contains(&line.replacen(" add ", " del ", 1));
        let again = commands.iter().filter(is_old_rule).cloned().collect_vec();
        batches(commands, " -force") + &batches(&again, " -force")
    }

    fn status(&self, stops: &[String]) -> String {
        let lookups = stops.iter().map(|stop| format!("route get {stop}")).join("\n");
        format!("ip -force -batch - 2>&1 >/dev/null <<'END' || true\n{lookups}\nEND\nip -o link show")
    }

    fn down(&self, stops: &[String], status: &str) -> Vec<String> {
        let has_failed = |line: usize| status.lines().any(|failure| failure == format!("Command failed -:{line}"));
        let is_dark = |device: &str| {
            let name = |line: &str| line.split([' ', ':', '@']).nth(2) == Some(device);
            !status.lines().any(|line| name(line) && line.contains("LOWER_UP"))
        };
        let is_down = |(stop, line): &(&String, usize)| {
            has_failed(*line) || stop.split_once(" dev ").is_some_and(|(_, device)| is_dark(device))
        };
        stops.iter().zip(1..).filter(is_down).map(|(stop, _)| format!("the path by {stop}")).collect()
    }
}

/// The router may hold the whole Internet, so it is there that routes are narrowed to segue's tables.
fn listing() -> String {
    let (first, end) = (TABLES.start, TABLES.end);
    format!(
        r#"echo '{HEADER}1'
for family in -4 -6; do
  echo "\$ ip -N $family rule show"
  ip -N $family rule show
  echo "\$ ip -N $family route show table all"
  {{ ip -N $family route show table all && echo done; }} | awk '
    $0 == "done" {{ done = 1; next }}
    $1 != "nexthop" {{ own = 0; for (i = 1; i < NF; i++) if ($i == "table") own = $(i + 1) >= {first} && $(i + 1) < {end} }}
    own {{ sub(/ +$/, ""); print }}
    END {{ exit !done }}'
done
if command -v nft >/dev/null && nft list tables 2>/dev/null | grep -qx 'table {NFT_TABLE}'; then
  echo '$ nft -n list table {NFT_TABLE}'
  nft -n list table {NFT_TABLE}
fi
"#
    )
}

/// Runs of commands for one program become its standard input, where the shell expands nothing.
fn batches(commands: &[String], flags: &str) -> String {
    let mut script = String::new();
    for (program, run) in &commands.iter().map(|command| split(command)).chunk_by(|(program, _)| *program) {
        let program = program.replace(" -batch", &format!("{flags} -batch"));
        script += &format!("{program} <<'END'\n{}\nEND\n", run.map(|(_, line)| line).join("\n"));
    }
    script
}

fn split(command: &str) -> (&'static str, &str) {
    match (command.strip_prefix("nft '"), command.strip_prefix("ip -6 ")) {
        (Some(rest), _) => ("nft -f -", rest.trim_end_matches('\'')),
        (_, Some(rest)) => ("ip -6 -batch -", rest),
        _ => ("ip -4 -batch -", command.trim_start_matches("ip -4 ")),
    }
}
