//! Real packets through real routers. `tests/lab/lab test` starts the lab and runs these.

mod apply;
mod frr;
mod gitops;
mod lab;
mod linux;
mod ssh;
#[path = "../support/mod.rs"]
mod support;
mod topology;
