//! The shell scripts that read and change a router. Each is one SSH command, however much it does.

use itertools::Itertools;

use super::TABLES;
use super::state::{HEADER, NFT_TABLE};
use crate::diagnostic::{Code, Diagnostic};
use crate::transport::Connection;

const PREAMBLE: &str = "set -e\nexport LC_ALL=C PATH=\"$PATH:/usr/sbin:/sbin\"\n";

fn run(connection: &Connection, script: &str) -> Result<String, Diagnostic> {
    let output = connection.exec("sh -s", format!("{PREAMBLE}{script}").as_bytes())?;
    match output.status {
        0 => Ok(output.stdout),
        status => Err(Diagnostic::new(
            Code::Rejected,
            format!("a command failed (status {status}): {}", output.stderr.trim()),
        )),
    }
}

/// The router may hold the whole Internet, so it is there that routes are narrowed to segue's tables.
pub fn read(connection: &Connection) -> Result<String, Diagnostic> {
    let (first, end) = (TABLES.start, TABLES.end);
    let script = format!(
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
    );
    run(connection, &script)
}

pub fn commit(connection: &Connection, commands: &[String]) -> Result<(), Diagnostic> {
    run(connection, &batches(commands)).map(drop)
}

/// Runs of commands for one program become its standard input, where the shell expands nothing.
fn batches(commands: &[String]) -> String {
    let mut script = String::new();
    for (program, run) in &commands.iter().map(|command| split(command)).chunk_by(|(program, _)| *program) {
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
