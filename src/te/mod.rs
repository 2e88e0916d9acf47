//! Traffic engineering: metrics and margins from measured loads, and detours from a traffic matrix.

mod capacity;
mod decide;
pub mod demands;
mod file;
mod formula;
mod margin;
mod metrics;
pub mod optimize;
mod rates;
mod settings;
mod steer;
#[cfg(test)]
mod tests;

pub use file::{MARK, TeFile};
pub use metrics::{Course, EndChange, Refresh, refresh};
pub use settings::TeSettings;
