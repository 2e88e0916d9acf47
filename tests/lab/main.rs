//! Real packets through real routers. `tests/lab/lab test` starts the lab and runs these.

mod frr;
mod lab;
mod linux;
#[path = "../support/mod.rs"]
mod support;
