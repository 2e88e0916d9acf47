//! Turns Ctrl-C, and the signals by which CI cancels a job, into a request to roll back.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::diagnostic::{Code, Diagnostic};

pub static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// A second signal ends the process, and leaves the routers to their timers.
pub fn catch() -> Result<(), Diagnostic> {
    let message = |error| format!("nothing was applied: Ctrl-C cannot be caught: {error}");
    listen().map_err(|error| Diagnostic::new(Code::Unconfirmed, message(error)).help("try again"))
}

fn listen() -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let mut next = runtime.block_on(async { signals() })?;
    let listen = move || {
        runtime.block_on(next());
        INTERRUPTED.store(true, Ordering::Relaxed);
        _ = writeln!(io::stderr(), "Stopping. Interrupt again to leave the routers to their rollback timers.");
        runtime.block_on(next());
        std::process::exit(1);
    };
    std::thread::Builder::new().spawn(listen).map(drop::<std::thread::JoinHandle<()>>)
}

#[cfg(unix)]
fn signals() -> io::Result<impl AsyncFnMut() + Send> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move || _ = tokio::select! { heard = interrupt.recv() => heard, heard = terminate.recv() => heard })
}

#[cfg(windows)]
fn signals() -> io::Result<impl AsyncFnMut() + Send> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move || _ = interrupt.recv().await)
}
