//! The dialogue with IOS XR's CLI.

use itertools::Itertools;

use super::state;
use crate::diagnostic::{Code, Diagnostic};
use crate::import::{Format, Survey};
use crate::platform::{Change, Session};
use crate::transport::{Connection, Stream};

const SHORTEST_TIMER: u64 = 30;

#[derive(PartialEq)]
enum Mode {
    Exec,
    Locked,
    /// A confirmed commit, which only this very session can confirm.
    Trial,
}

pub struct Cli {
    stream: Stream,
    /// The prompt up to its mode: `RP/0/RP0/CPU0:zrh`.
    prompt: String,
    mode: Mode,
}

impl Cli {
    pub fn open(connection: Connection) -> Result<Self, Diagnostic> {
        let mut cli = Self { stream: connection.shell()?, prompt: String::new(), mode: Mode::Exec };
        // A login banner can look like a prompt. What follows the echo of a command cannot be that banner.
        cli.receive("", |_| true)?;
        let reply = cli.exchange("terminal length 0", |_| true)?;
        cli.prompt = reply.rsplit('\n').next().unwrap_or_default().trim().trim_end_matches('#').into();
        cli.send("terminal width 512")?;
        Ok(cli)
    }

    /// Reads past `echo` up to a prompt or a question, and on if `is_whole` says that there must be more.
    fn receive(&mut self, echo: &str, is_whole: impl Fn(&str) -> bool) -> Result<String, Diagnostic> {
        let mut bytes = Vec::new();
        loop {
            bytes.extend(self.stream.receive()?.into_iter().filter(|byte| *byte != b'\r'));
            let last = String::from_utf8_lossy(bytes.rsplit(|byte| *byte == b'\n').next().unwrap_or_default());
            let last = last.trim();
            if last.ends_with("]:") || last.starts_with(&self.prompt) && last.ends_with('#') {
                let text = String::from_utf8_lossy(&bytes);
                let reply = text
                    .split_once(echo)
                    .map(|(_, reply)| reply)
                    .filter(|reply| echo.is_empty() || reply.contains('\n'));
                if let Some(reply) = reply.filter(|reply| is_whole(reply)) {
                    return Ok(reply.into());
                }
            }
        }
    }

    fn exchange(&mut self, line: &str, is_whole: impl Fn(&str) -> bool) -> Result<String, Diagnostic> {
        self.stream.send(format!("{line}\n").as_bytes())?;
        // A long line is echoed in pieces, but its start is always there.
        self.receive(&line.chars().take(20).collect::<String>(), is_whole)
    }

    /// A refused line does not end the dialogue, so each reply is checked.
    fn send(&mut self, line: &str) -> Result<String, Diagnostic> {
        let reply = self.exchange(line, |_| true)?;
        let is_notice = |text: &&str| text.starts_with("% WARNING") || text.starts_with("% Confirming");
        let is_refusal = |text: &&str| text.starts_with('%') && !is_notice(text) || text.starts_with("Cannot ");
        match reply.lines().map(str::trim).find(is_refusal) {
            Some(refusal) => Err(Diagnostic::new(
                Code::Rejected,
                format!("it refused `{line}`: {}", refusal.trim_start_matches("% ")),
            )),
            None => Ok(reply),
        }
    }
}

fn is_question(reply: &str) -> bool {
    reply.trim_end().ends_with("]:")
}

impl Session for Cli {
    fn read(&mut self) -> Result<String, Diagnostic> {
        // Nor is a prompt inside a banner the end of the configuration.
        let is_whole = |reply: &str| state::parse(reply).is_ok();
        let root = state::parse(&self.exchange("show running-config", is_whole)?)?;
        if !root.children.iter().any(|node| node.line == "end") {
            let said = root
                .children
                .iter()
                .map(|node| node.line.as_str())
                .find(|line| line.starts_with('%'))
                .unwrap_or("it has no `end`");
            return Err(Diagnostic::new(Code::Rejected, format!("it did not print its whole configuration: {said}")));
        }
        Ok(state::narrow(root))
    }

    fn survey(&mut self) -> Result<Survey, Diagnostic> {
        let (database, interfaces) = (self.send("show isis database verbose")?, self.send("show interfaces")?);
        // Most routers are no PCE, and may refuse the question.
        let pce_peers = self.exchange("show pce ipv4 peer", |_| true)?;
        Ok(Survey { database: Some((Format::Iosxr, database)), interfaces, pce_peers })
    }

    fn lock(&mut self, _: &Change) -> Result<(), Diagnostic> {
        self.send("configure exclusive").map_err(Diagnostic::into_locked)?;
        self.mode = Mode::Locked;
        Ok(())
    }

    fn commit(&mut self, change: &Change) -> Result<(), Diagnostic> {
        for line in &change.diff.commands {
            self.send(line.trim())?;
        }
        // A label can be used only once, and it is unconfirmed that a comment goes with `confirmed`.
        let (revision, seconds) =
            (&change.revision[..change.revision.len().min(10)], change.timer.as_secs().max(SHORTEST_TIMER));
        match self.send(&format!("commit label segue_{revision}_{} confirmed {seconds}", change.run)) {
            Ok(reply) if is_question(&reply) => {
                self.send("no")?;
                Err(Diagnostic::new(Code::Locked, "someone else committed meanwhile"))
            }
            Ok(reply) => {
                self.mode = if reply.contains("No configuration changes") { Mode::Locked } else { Mode::Trial };
                Ok(())
            }
            Err(problem) if problem.message.contains("Failed to commit one or more") => {
                let reasons = self.send("show configuration failed")?;
                let reasons =
                    reasons.lines().filter_map(|line| line.trim().strip_prefix("!!%")).map(str::trim).join("; ");
                Err(Diagnostic::new(Code::Rejected, format!("the commit failed: {reasons}")))
            }
            Err(problem) => Err(problem),
        }
    }

    fn down(&mut self, change: &Change) -> Result<Vec<String>, Diagnostic> {
        let status = self.send("show segment-routing traffic-eng policy")?;
        let up = status.split("\nColor: ").filter(|policy| policy.contains("Operational: up"));
        let up = up.filter_map(|policy| policy.split_once("Name: ")?.1.split_whitespace().next()).collect_vec();
        Ok(change.diff.policies.iter().filter(|name| !up.contains(&name.as_str())).cloned().collect())
    }

    fn confirm(&mut self, _: &Change) -> Result<(), Diagnostic> {
        if self.mode == Mode::Trial && !self.send("commit")?.contains("Confirming commit") {
            return Err(Diagnostic::new(Code::Rejected, "the rollback timer ran out first"));
        }
        self.mode = Mode::Exec;
        // The change is in. Whether the session then ends well no longer matters.
        _ = self.send("end");
        Ok(())
    }

    fn roll_back(&mut self, _: &Change) -> Result<(), Diagnostic> {
        match std::mem::replace(&mut self.mode, Mode::Exec) {
            Mode::Trial if is_question(&self.send("end")?) => self.send("yes").map(drop),
            // Inside a set or a route-policy `abort` leaves only that. Closing the session discards the rest.
            Mode::Locked => self.send("abort").map(drop),
            _ => Ok(()),
        }
    }
}
