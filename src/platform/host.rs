//! A lock and a rollback timer, for routers that are Unix hosts and have neither.
//!
//! Both are one folder on the router. It holds this run's token, a deadline, and a script that undoes the change.
//! A process that outlives the connection runs that script at the deadline, unless the token has gone.

use super::{Change, Session};
use crate::diagnostic::{Code, Diagnostic};
use crate::import::{Format, Survey};
use crate::transport::Connection;

/// Routing state belongs to a network namespace, so the lock does too.
const FOLDER: &str = r#"folder=/run/lock/segue-$(readlink /proc/self/ns/net | tr -dc 0-9)"#;

/// The scripts by which one kind of host is read and changed.
pub trait Shell: Send + 'static {
    fn read(&self) -> String;

    /// What `read` printed, less what planning has no need of.
    fn narrow(&self, printed: String) -> String {
        printed
    }

    /// Prints the link-state database, if the host has one.
    fn database(&self) -> Option<(Format, &'static str)> {
        None
    }

    /// Fails at the first command that fails.
    fn run(&self, commands: &[String]) -> String;

    /// Carries on past failures, since the change may have been made only in part.
    fn undo(&self, commands: &[String]) -> String;

    fn status(&self, policies: &[String]) -> String;

    fn down(&self, policies: &[String], status: &str) -> Vec<String>;
}

pub struct Host<S> {
    connection: Connection,
    shell: S,
}

impl<S: Shell> Host<S> {
    pub fn new(connection: Connection, shell: S) -> Self {
        Self { connection, shell }
    }

    /// Runs a script while the timer cannot, if the lock is still this run's.
    fn holding(&self, change: &Change, otherwise: &str, script: &str) -> Result<(), Diagnostic> {
        let run = change.run;
        let enter = format!(
            r#"[ -f "$folder/{run}" ] && exec 9<"$folder" && flock 9 && [ -f "$folder/{run}" ] || {{ {otherwise}; }}"#
        );
        self.connection.script(&format!("{FOLDER}\n{enter}\n{script}")).map(drop)
    }
}

const EXPIRED: &str = "echo 'the rollback timer ran out first' >&2; exit 1";

impl<S: Shell> Session for Host<S> {
    fn read(&mut self) -> Result<String, Diagnostic> {
        self.connection.script(&self.shell.read()).map(|printed| self.shell.narrow(printed))
    }

    fn survey(&mut self) -> Result<Survey, Diagnostic> {
        let database = self.shell.database().map(|(format, script)| Ok((format, self.connection.script(script)?)));
        let sample = "cat /proc/uptime; ip -json -stats address";
        let interfaces = self.connection.script(&format!("{sample}; sleep 1; {sample}"))?;
        Ok(Survey { database: database.transpose()?, interfaces, ..Survey::default() })
    }

    fn lock(&mut self, change: &Change) -> Result<(), Diagnostic> {
        let (run, revision, seconds) = (change.run, change.revision, change.timer.as_secs());
        let script = format!(
            r#"{FOLDER}
for tool in flock setsid; do command -v $tool >/dev/null || {{ echo "$tool is not installed" >&2; exit 1; }}; done
if ! mkdir -m 700 "$folder" 2>/dev/null; then
  [ -d "$folder" ] || mkdir "$folder"
  echo "$folder for $(($(cat "$folder/deadline") - $(date +%s)))s more"
  exit
fi
cd "$folder"
echo {revision} >{run}
echo $(($(date +%s) + {seconds})) >deadline
: >undo
cat >timer <<'END'
while [ -f {run} ] && left=$(($(cat deadline) - $(date +%s))) && [ $left -gt 0 ]; do sleep $left; done
[ -f {run} ] && exec 9<. && flock 9 && [ -f {run} ] || exit
sh undo
rm -r "$PWD"
END
setsid sh timer >/dev/null 2>&1 &"#
        );
        match self.connection.script(&script)?.trim() {
            "" => Ok(()),
            held => Err(Diagnostic::new(Code::Locked, format!("another apply holds {held}"))),
        }
    }

    fn commit(&mut self, change: &Change) -> Result<(), Diagnostic> {
        let (undo, run, seconds) =
            (self.shell.undo(&change.diff.undo), self.shell.run(&change.diff.commands), change.timer.as_secs());
        let arm = format!(
            "cat >\"$folder/undo\" <<'END_UNDO'\n{undo}END_UNDO\necho $(($(date +%s) + {seconds})) >\"$folder/deadline\""
        );
        self.holding(change, EXPIRED, &format!("{arm}\n{run}"))
    }

    fn down(&mut self, change: &Change) -> Result<Vec<String>, Diagnostic> {
        let policies = &change.diff.policies;
        Ok(self.shell.down(policies, &self.connection.script(&self.shell.status(policies))?))
    }

    fn confirm(&mut self, change: &Change) -> Result<(), Diagnostic> {
        self.holding(change, EXPIRED, r#"rm -r "$folder""#)
    }

    fn roll_back(&mut self, change: &Change) -> Result<(), Diagnostic> {
        self.holding(change, "exit 0", r#"sh "$folder/undo" >/dev/null 2>&1 || true; rm -r "$folder""#)
    }
}
