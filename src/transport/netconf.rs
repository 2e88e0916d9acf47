//! A NETCONF session (RFC 6241), one request at a time.

use std::time::Duration;

use itertools::Itertools;

use super::framing::Framing;
use super::ssh::{Connection, Stream, broken};
use crate::diagnostic::{Code, Diagnostic};
use crate::xml::Element;

pub const BASE: &str = "urn:ietf:params:xml:ns:netconf:base:1.0";
/// Some servers never answer a first request that reaches them together with the hello.
const PAUSE_AFTER_HELLO: Duration = Duration::from_millis(100);

pub struct Netconf {
    stream: Stream,
    framing: Framing,
    capabilities: Vec<String>,
    requests: u32,
}

impl Netconf {
    pub fn open(connection: Connection, offers_chunks: bool) -> Result<Self, Diagnostic> {
        let stream = connection.subsystem("netconf")?;
        let mut session = Self { stream, framing: Framing::default(), capabilities: Vec::new(), requests: 0 };
        let versions = ["1.0", "1.1"].into_iter().take(1 + usize::from(offers_chunks));
        let offers =
            versions.map(|version| format!("<capability>urn:ietf:params:netconf:base:{version}</capability>")).join("");
        // Ours goes first, since some servers wait for it.
        session.send(&format!("<hello xmlns=\"{BASE}\"><capabilities>{offers}</capabilities></hello>"))?;
        let hello = Element::parse(&session.receive()?).map_err(broken)?;
        session.capabilities = hello.find("capability").into_iter().map(|capability| capability.text.clone()).collect();
        session.framing.is_chunked = offers_chunks && session.has("netconf:base:1.1");
        session.require(if session.framing.is_chunked { "netconf:base:1.1" } else { "netconf:base:1.0" })?;
        std::thread::sleep(PAUSE_AFTER_HELLO);
        Ok(session)
    }

    /// By a part of its name, since servers differ in the rest.
    pub fn has(&self, capability: &str) -> bool {
        self.capabilities.iter().any(|offered| offered.contains(capability))
    }

    pub fn require(&self, capability: &str) -> Result<(), Diagnostic> {
        let lacking = || Diagnostic::new(Code::Rejected, format!("its NETCONF server does not offer {capability}"));
        if self.has(capability) {
            Ok(())
        } else {
            Err(lacking().help("check its `platform` in the inventory, and its NETCONF settings"))
        }
    }

    fn send(&mut self, message: &str) -> Result<(), Diagnostic> {
        self.stream.send(&self.framing.frame(&format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>{message}")))
    }

    fn receive(&mut self) -> Result<String, Diagnostic> {
        loop {
            match self.framing.next().map_err(broken)? {
                Some(message) => return Ok(message),
                None => self.framing.receive(&self.stream.receive()?),
            }
        }
    }

    pub fn call(&mut self, request: &str) -> Result<Element, Diagnostic> {
        self.requests += 1;
        self.send(&format!("<rpc message-id=\"{}\" xmlns=\"{BASE}\">{request}</rpc>", self.requests))?;
        read_reply(&self.receive()?)
    }

    pub fn lock(&mut self, datastore: &str) -> Result<(), Diagnostic> {
        self.on_datastore("lock", datastore).map_err(Diagnostic::into_locked)
    }

    /// `lock` or `unlock`, on `candidate` or `running`.
    pub fn on_datastore(&mut self, verb: &str, datastore: &str) -> Result<(), Diagnostic> {
        let result = self.call(&format!("<{verb}><target><{datastore}/></target></{verb}>"));
        result.map(drop).map_err(|problem| problem.about(&format!("cannot {verb} the {datastore} configuration")))
    }
}

/// `<ok/>` proves nothing: Junos sends it beside errors. A warning is no failure.
pub fn read_reply(text: &str) -> Result<Element, Diagnostic> {
    let reply = Element::parse(text).map_err(broken)?;
    let describe = |error: &Element| {
        let message = error.text_of("error-message").or(error.text_of("message")).or(error.text_of("error-tag"));
        let place = error.text_of("bad-element").or(error.text_of("error-path")).map(|place| format!(" ({place})"));
        format!("{}{}", message.unwrap_or("no reason is given"), place.unwrap_or_default())
    };
    let reports =
        [reply.find("rpc-error"), reply.find("error").into_iter().filter(|e| e.text_of("message").is_some()).collect()]
            .concat();
    let is_refused = reply.find("ok").is_empty() && reply.text_of("load-error-count").is_some_and(|count| count != "0");
    let errors = reports
        .into_iter()
        .filter(|report| is_refused || report.text_of("error-severity") != Some("warning"))
        .map(describe)
        .join("; ");
    if errors.is_empty() && !is_refused { Ok(reply) } else { Err(Diagnostic::new(Code::Rejected, errors)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_count_and_warnings_do_not() {
        let report = |severity| {
            format!(
                "<rpc-error><error-severity>{severity}</error-severity><error-message>\nwhy\n</error-message></rpc-error>"
            )
        };
        let failure = |body: String| {
            read_reply(&format!("<rpc-reply><results>{body}</results></rpc-reply>")).err().map(|p| p.message.clone())
        };
        assert_eq!(failure(report("error") + "<ok/>").as_deref(), Some("why"));
        assert_eq!(failure(report("warning") + "<ok/>"), None);
        assert_eq!(failure(report("warning") + "<load-error-count>1</load-error-count>").as_deref(), Some("why"));
        assert_eq!(failure("<xnm:error><message>why</message></xnm:error>".into()).as_deref(), Some("why"));
    }
}
