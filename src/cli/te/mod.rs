//! `segue te`.

mod metrics;
mod optimize;

use clap::Subcommand;

use super::app::{App, Status, Stop};

/// Traffic engineering: metrics from loads, or detours from a traffic matrix
#[derive(Subcommand)]
#[command(after_help = "Examples:\n  segue te metrics\n  segue te optimize --demands matrix.csv")]
pub enum Te {
    Metrics(metrics::Metrics),
    Optimize(optimize::Optimize),
}

impl Te {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        match self {
            Self::Metrics(command) => command.run(app),
            Self::Optimize(command) => command.run(app),
        }
    }
}
