//! The NETCONF dialogue with Junos. It never runs a commit check, which would confirm anyone's pending commit.

use quick_xml::escape::escape;

use super::state;
use crate::diagnostic::{Code, Diagnostic};
use crate::platform::{Change, Session};
use crate::transport::Connection;
use crate::transport::netconf::Netconf;

pub struct Candidate {
    netconf: Netconf,
    is_locked: bool,
    is_committed: bool,
}

impl Candidate {
    pub fn open(connection: Connection) -> Result<Self, Diagnostic> {
        // Junos has dropped sessions over the sizes and boundaries of chunks, so none are offered.
        let netconf = Netconf::open(connection, false)?;
        netconf.require("xml.juniper.net/netconf/junos")?;
        Ok(Self { netconf, is_locked: false, is_committed: false })
    }

    fn load(&mut self, lines: &[String]) -> Result<(), Diagnostic> {
        let lines = escape(lines.join("\n"));
        let request = format!(
            r#"<load-configuration action="set" format="text"><configuration-set>{lines}</configuration-set></load-configuration>"#
        );
        self.netconf.call(&request).map(drop)
    }

    fn commit_as(&mut self, options: &str, verb: &str, change: &Change) -> Result<(), Diagnostic> {
        self.netconf
            .call(&format!(
                "<commit-configuration>{options}<log>segue: {verb} {}</log></commit-configuration>",
                change.revision
            ))
            .map(drop)
    }

    fn unlock(&mut self) {
        self.is_locked = false;
        // The end of the session would do the same.
        _ = self.netconf.on_datastore("unlock", "candidate");
    }
}

impl Session for Candidate {
    fn read(&mut self) -> Result<String, Diagnostic> {
        let reply = self.netconf.call(r#"<get-configuration database="committed" format="set"/>"#)?;
        let text = reply.text_of("configuration-set").or(reply.text_of("configuration-text"));
        let text = text.ok_or_else(|| Diagnostic::new(Code::State, "its reply holds no configuration as text"))?;
        Ok(state::narrow(&state::parse(text)?))
    }

    /// If the lock fails, the candidate may hold someone's edits, so nothing is discarded.
    fn lock(&mut self, _: &Change) -> Result<(), Diagnostic> {
        self.netconf.lock("candidate")?;
        self.is_locked = true;
        let history = self.netconf.call("<get-commit-information/>")?;
        match history.find("commit-history").first().and_then(|latest| latest.text_of("comment")) {
            Some(note) if note.contains("rollback in") => Err(Diagnostic::new(
                Code::Locked,
                format!("a commit is pending, which any other would confirm: {note}"),
            )),
            _ => Ok(()),
        }
    }

    fn commit(&mut self, change: &Change) -> Result<(), Diagnostic> {
        self.load(&change.diff.commands)?;
        let minutes = change.timer.as_secs().div_ceil(60);
        self.commit_as(&format!("<confirmed/><confirm-timeout>{minutes}</confirm-timeout>"), "apply", change)?;
        self.is_committed = true;
        Ok(())
    }

    fn down(&mut self, change: &Change) -> Result<Vec<String>, Diagnostic> {
        let reply =
            self.netconf.call(r#"<command format="text">show spring-traffic-engineering lsp detail</command>"#)?;
        let paths = reply.text_of("output").unwrap_or_default().split("Name: ");
        let is_up = |path: &&str| path.split_once("State: ").is_some_and(|(_, state)| state.starts_with("Up"));
        let up: Vec<_> = paths.filter(is_up).filter_map(|path| path.split_whitespace().next()).collect();
        Ok(change.diff.policies.iter().filter(|name| !up.contains(&name.as_str())).cloned().collect())
    }

    fn confirm(&mut self, change: &Change) -> Result<(), Diagnostic> {
        self.commit_as("", "confirm", change)?;
        self.unlock();
        Ok(())
    }

    /// By segue's own undo: `rollback 1` would bring the change back if the timer had just undone it.
    fn roll_back(&mut self, change: &Change) -> Result<(), Diagnostic> {
        if self.is_committed {
            self.load(&change.diff.undo)?;
            self.commit_as("", "roll back", change)?;
        } else if self.is_locked {
            self.netconf.call("<discard-changes/>")?;
        }
        if self.is_locked {
            self.unlock();
        }
        Ok(())
    }
}
