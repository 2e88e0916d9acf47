//! A running `segue watch`, followed through its log.

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;

use super::Workspace;

pub struct Watching {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Watching {
    pub fn start(workspace: &Workspace, arguments: &str) -> Self {
        let mut command = workspace.command(&format!("watch --format json --interval 1s {arguments}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        Self { lines: BufReader::new(child.stdout.take().unwrap()).lines(), child }
    }

    /// The events up to the end of the next round, a line each.
    pub fn round(&mut self) -> String {
        let mut heard = String::new();
        for line in &mut self.lines {
            let event: Value = serde_json::from_str(&line.unwrap()).unwrap();
            match event["event"].as_str().unwrap() {
                "round" => return heard,
                kind => heard += &format!("{kind}: {}\n", event["message"].as_str().unwrap()),
            }
        }
        panic!("it has stopped:\n{heard}")
    }

    /// Makes a change while the watcher stands still, and gives the round that it was in and the next.
    pub fn after<T>(&mut self, change: impl FnOnce() -> T) -> String {
        self.signal("STOP");
        change();
        self.signal("CONT");
        self.round() + &self.round()
    }

    fn signal(&self, name: &str) {
        Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]).status().unwrap();
    }

    pub fn stop(mut self) {
        self.signal("TERM");
        assert!(self.lines.by_ref().last().unwrap().unwrap().contains(r#""event":"stopped""#));
        assert_eq!(self.child.wait().unwrap().code(), Some(0));
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
