//! Checks against other people's samples, models and servers, which are kept outside the repository.
//! `.ci/shared-checks` installs what they need and runs them.

mod defo;
mod i2rs;
mod import;
mod iosxr;
mod junos;
mod netconfd;
#[path = "../support/mod.rs"]
mod support;

use std::path::PathBuf;
use std::process::Command;

fn reference(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("SEGUE_SHARED").expect("run these with `.ci/shared-checks`"))
        .join("reference")
        .join(path)
}

fn read(path: impl AsRef<std::path::Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}

/// Validates a file against every module in a folder of YANG.
#[track_caller]
fn yanglint(modules: &str, kind: &str, files: &[PathBuf]) {
    let folder = reference(modules);
    let output = Command::new("yanglint")
        .arg("-p")
        .arg(&folder)
        .args(["-t", kind])
        .args(support::files_below(&folder))
        .args(files)
        .output();
    support::Run::from(output.unwrap()).status(0);
}
