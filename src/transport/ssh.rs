//! What can be done over an SSH connection. Every wait has a limit.

use std::sync::Arc;
use std::time::Duration;

use russh::client::{self, Handle};
use russh::{Channel, ChannelMsg, Disconnect};
use tokio::runtime::Runtime;

use super::client::Verifier;
use crate::diagnostic::{Code, Diagnostic};

pub struct Connection {
    runtime: Arc<Runtime>,
    session: Handle<Verifier>,
    timeout: Duration,
}

/// A dialogue over one channel. It keeps its connection open.
pub struct Stream {
    channel: Channel<client::Msg>,
    connection: Connection,
}

struct Output {
    pub status: u32,
    pub stdout: String,
    pub stderr: String,
}

pub(super) fn broken(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(Code::Connect, format!("the connection failed: {error}"))
}

pub(super) async fn timed<T>(
    limit: Duration,
    work: impl Future<Output = Result<T, Diagnostic>>,
) -> Result<T, Diagnostic> {
    let late = |_| Err(broken(format_args!("no answer within {}s", limit.as_secs())));
    tokio::time::timeout(limit, work).await.unwrap_or_else(late)
}

impl Connection {
    pub(super) fn new(runtime: Arc<Runtime>, session: Handle<Verifier>, timeout: Duration) -> Self {
        Self { runtime, session, timeout }
    }

    fn wait<T>(&self, work: impl Future<Output = Result<T, Diagnostic>>) -> Result<T, Diagnostic> {
        self.runtime.block_on(timed(self.timeout, work))
    }

    /// Runs a command to its end, with `input` as its standard input.
    fn exec(&self, command: &str, input: &[u8]) -> Result<Output, Diagnostic> {
        self.wait(async {
            let (mut reader, writer) = self.session.channel_open_session().await.map_err(broken)?.split();
            writer.exec(true, command).await.map_err(broken)?;
            let send = async {
                // A command that fails early stops reading. Its status says so, and the broken write does not matter.
                _ = writer.data(input).await;
                _ = writer.eof().await;
                std::future::pending().await
            };
            let receive = async {
                let (mut stdout, mut stderr, mut status) = (Vec::new(), Vec::new(), None);
                while let Some(message) = reader.wait().await {
                    match message {
                        ChannelMsg::Data { data } => stdout.extend_from_slice(&data),
                        ChannelMsg::ExtendedData { data, .. } => stderr.extend_from_slice(&data),
                        ChannelMsg::ExitStatus { exit_status } => status = Some(exit_status),
                        ChannelMsg::Failure => return Err(broken("the router does not run commands over SSH")),
                        _ => {}
                    }
                }
                let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
                Ok(Output {
                    status: status.ok_or_else(|| broken("it closed before the command had ended"))?,
                    stdout,
                    stderr,
                })
            };
            tokio::select! { output = receive => output, never = send => never }
        })
    }

    /// Runs a POSIX shell script, and gives what it printed.
    pub fn script(&self, script: &str) -> Result<String, Diagnostic> {
        let preamble = "set -e\nexport LC_ALL=C PATH=\"$PATH:/usr/sbin:/sbin\"\n";
        // In braces, the shell reads all of it before it runs any: a broken connection cannot leave half a script.
        let Output { status, stdout, stderr } =
            self.exec("sh -s", format!("{preamble}{{\n{script}\n}} </dev/null\n").as_bytes())?;
        let reason = || {
            if stderr.trim().is_empty() {
                format!("a command failed with status {status}")
            } else {
                stderr.trim().replace('\n', "; ")
            }
        };
        if status == 0 { Ok(stdout) } else { Err(Diagnostic::new(Code::Rejected, reason())) }
    }

    pub fn subsystem(self, name: &str) -> Result<Stream, Diagnostic> {
        self.stream(async |channel| channel.request_subsystem(true, name).await)
    }

    /// A terminal too wide for any line to wrap.
    pub fn shell(self) -> Result<Stream, Diagnostic> {
        self.stream(async |channel| {
            channel.request_pty(false, "vt100", 512, 0, 0, 0, &[]).await?;
            channel.request_shell(true).await
        })
    }

    fn stream(
        self,
        start: impl AsyncFnOnce(&Channel<client::Msg>) -> Result<(), russh::Error>,
    ) -> Result<Stream, Diagnostic> {
        let channel = self.wait(async {
            let channel = self.session.channel_open_session().await.map_err(broken)?;
            start(&channel).await.map(|()| channel).map_err(broken)
        })?;
        Ok(Stream { channel, connection: self })
    }
}

impl Stream {
    pub fn send(&mut self, bytes: &[u8]) -> Result<(), Diagnostic> {
        self.connection.wait(async { self.channel.data(bytes).await.map_err(broken) })
    }

    /// Whatever comes next.
    pub fn receive(&mut self) -> Result<Vec<u8>, Diagnostic> {
        self.connection.wait(async {
            loop {
                match self.channel.wait().await {
                    Some(ChannelMsg::Data { data }) => return Ok(data.to_vec()),
                    Some(ChannelMsg::Failure) => return Err(broken("the router does not offer this kind of session")),
                    Some(ChannelMsg::Eof | ChannelMsg::Close) | None => return Err(broken("the router closed it")),
                    Some(_) => {}
                }
            }
        })
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let goodbye = async { self.session.disconnect(Disconnect::ByApplication, "", "").await.map_err(broken) };
        _ = self.runtime.block_on(timed(Duration::from_secs(1), goodbye));
    }
}
