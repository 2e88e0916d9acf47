//! What each kind of router does with a command, written from the vendors' descriptions and not from segue's code.

pub mod cli;
pub mod junos;
pub mod rib;
#[path = "../../../src/xml.rs"]
pub mod xml;

pub trait Model {
    fn run(&mut self, command: &str) -> Result<(), String>;

    /// Its configuration, as the router prints it.
    fn print(&self) -> String;

    /// Removes the `n`th of the smallest things in it, counting round, as a careless hand might.
    fn damage(&mut self, n: usize);

    #[track_caller]
    fn run_all(&mut self, commands: &[String]) {
        for command in commands {
            if let Err(reason) = self.run(command) {
                panic!("{reason}: {command}\nin:\n{}", commands.join("\n"));
            }
        }
    }
}

pub fn empty(kind: &str) -> Box<dyn Model> {
    match kind {
        "iosxr" | "frr" => Box::new(cli::Cli::new(kind == "frr")),
        "junos" => Box::new(junos::Junos::default()),
        _ => Box::new(rib::Ribs::default()),
    }
}
