//! The NETCONF dialogue with an I2RS agent.

use super::{I2rs, NAMESPACE, state};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::platform::{Change, Platform, Session};
use crate::transport::Connection;
use crate::transport::netconf::Netconf;
use crate::xml::Element;

pub struct Agent {
    netconf: Netconf,
    uses_calls: bool,
    is_locked: bool,
    is_committed: bool,
}

impl Agent {
    pub fn open(connection: Connection, uses_calls: bool) -> Result<Self, Diagnostic> {
        let netconf = Netconf::open(connection, true)?;
        if !uses_calls {
            netconf.require("capability:candidate")?;
            netconf.require("capability:confirmed-commit")?;
        }
        Ok(Self { netconf, uses_calls, is_locked: false, is_committed: false })
    }

    /// Calls act on the RIB at once, beside any datastore. The lock on `running` only keeps other runs of segue out.
    fn datastore(&self) -> &'static str {
        if self.uses_calls { "running" } else { "candidate" }
    }

    fn get(&mut self, with_status: bool) -> Result<Element, Diagnostic> {
        let filter = format!(r#"<filter type="subtree"><routing-instance xmlns="{NAMESPACE}"/></filter>"#);
        self.netconf.call(&if with_status {
            format!("<get>{filter}</get>")
        } else {
            format!("<get-config><source><running/></source>{filter}</get-config>")
        })
    }

    fn send(&mut self, command: &str) -> Result<(), Diagnostic> {
        let (intent, request) =
            command.strip_prefix("<!--").and_then(|rest| rest.split_once("-->")).unwrap_or(("", command));
        let result = match self.uses_calls {
            true => self.netconf.call(request).and_then(|reply| judge(request, &reply)),
            false => self
                .netconf
                .call(&format!("<edit-config><target><candidate/></target><config>{request}</config></edit-config>"))
                .map(drop),
        };
        result.map_err(|problem| {
            if intent.is_empty() {
                problem
            } else {
                problem.about(&format!("a route of `{}`", intent.replace(' ', "")))
            }
        })
    }

    /// Sends them all, so that every route that fails is reported.
    fn send_all<'a>(&mut self, commands: impl Iterator<Item = &'a String>) -> Result<(), Diagnostic> {
        let mut refusals = Vec::new();
        for command in commands {
            match self.send(command) {
                Err(problem) if problem.code == Code::Rejected => refusals.push(problem.message.clone()),
                other => other?,
            }
        }
        if refusals.is_empty() { Ok(()) } else { Err(Diagnostic::new(Code::Rejected, some_of(&refusals, 20))) }
    }

    fn unlock(&mut self) {
        if std::mem::take(&mut self.is_locked) {
            // The end of the session would do the same.
            _ = self.netconf.on_datastore("unlock", self.datastore());
        }
    }
}

/// A call that fails need not be an `rpc-error`.
fn judge(request: &str, reply: &Element) -> Result<(), Diagnostic> {
    let fault = match (reply.text_of("result"), reply.text_of("failed-count"), reply.text_of("nexthop-id")) {
        (Some("false"), ..) => reply.text_of("reason").unwrap_or("no reason is given").into(),
        (_, Some(count), _) if count != "0" => match reply.text_of("error-code") {
            Some("1") => "it is already there".into(),
            Some("2") => "there is no such route".into(),
            Some("3") => "it is malformed".into(),
            code => format!("it failed with code {}", code.unwrap_or("unknown")),
        },
        (.., Some(id)) if !request.contains(&format!("<nexthop-id>{id}<")) => {
            format!("the agent gave a next hop the id {id}, and not the one asked for")
        }
        _ => return Ok(()),
    };
    Err(Diagnostic::new(Code::Rejected, fault))
}

impl Session for Agent {
    fn read(&mut self) -> Result<String, Diagnostic> {
        let reply = self.get(self.uses_calls)?;
        let instances: String =
            reply.find("routing-instance").into_iter().map(|instance| format!("{instance:#}\n")).collect();
        Ok(format!("<!-- segue i2rs state, version 1 -->\n{instances}"))
    }

    fn lock(&mut self, _: &Change) -> Result<(), Diagnostic> {
        self.netconf.lock(self.datastore())?;
        self.is_locked = true;
        Ok(())
    }

    /// No `<validate>`: at least one server loses the edits after it.
    fn commit(&mut self, change: &Change) -> Result<(), Diagnostic> {
        self.is_committed = self.uses_calls;
        self.send_all(change.diff.commands.iter().filter(|command| !I2rs.waits_for_confirmation(command)))?;
        if !self.uses_calls {
            self.netconf.call(&format!(
                "<commit><confirmed/><confirm-timeout>{}</confirm-timeout></commit>",
                change.timer.as_secs()
            ))?;
            self.is_committed = true;
        }
        Ok(())
    }

    fn down(&mut self, change: &Change) -> Result<Vec<String>, Diagnostic> {
        let reply = self.get(true)?;
        let state = state::parse(&reply.children.iter().map(Element::to_string).collect::<String>())?;
        let routes =
            state.ribs.iter().flat_map(|(name, rib)| rib.routes.iter().map(move |(index, route)| (name, index, route)));
        let inactive: Vec<_> = routes
            .filter(|entry| entry.2.is_inactive)
            .map(|(name, index, _)| format!("(route {index} of {name})"))
            .collect();
        Ok(change
            .diff
            .policies
            .iter()
            .filter(|route| inactive.iter().any(|end| route.ends_with(end)))
            .cloned()
            .collect())
    }

    fn confirm(&mut self, change: &Change) -> Result<(), Diagnostic> {
        if !self.uses_calls {
            self.netconf.call("<commit/>")?;
        }
        // The change stands either way, and whatever is left here the next plan shows.
        _ = self.send_all(change.diff.commands.iter().filter(|command| I2rs.waits_for_confirmation(command)));
        self.unlock();
        Ok(())
    }

    fn roll_back(&mut self, change: &Change) -> Result<(), Diagnostic> {
        match (self.is_committed, self.uses_calls) {
            // Undoing what was never done is refused, which is as it should be.
            (true, true) => self
                .send_all(change.diff.undo.iter())
                .or_else(|problem| if problem.code == Code::Rejected { Ok(()) } else { Err(problem) })?,
            // Before version 1.1 there is no cancelling, and it is the end of the session that reverts.
            (true, false) if self.netconf.has("confirmed-commit:1.1") => _ = self.netconf.call("<cancel-commit/>")?,
            (true, false) => return self.netconf.call("<close-session/>").map(drop),
            (false, false) if self.is_locked => _ = self.netconf.call("<discard-changes/>")?,
            (false, _) => {}
        }
        self.unlock();
        Ok(())
    }
}
