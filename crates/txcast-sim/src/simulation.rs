//! What a simulation found.

use serde::Serialize;
use txcast_system::figures::Prediction;

use crate::{Bursts, Intervals};

/// What a simulation found. Its JSON is a prediction's, with two more keys.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The figures as measured.
    #[serde(flatten)]
    pub prediction: Prediction,
    /// The 95% interval of each measured figure, at the same path as the figure. An overloaded system has none.
    pub confidence_intervals: Intervals,
    /// How the figures were got.
    #[serde(rename = "simulation")]
    pub run: Run,
}

/// How long a simulation ran, and why it stopped.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Run {
    /// The seed.
    pub seed: u64,
    /// The law of CPU bursts.
    pub bursts: Bursts,
    /// Independent runs from the warm buffers.
    pub replications: usize,
    /// Commits behind the figures, over all replications.
    pub transactions: u64,
    /// Commits that were left out: those that filled the buffers, and those that let the queues settle.
    pub warm_up_transactions: u64,
    /// Simulated time behind the figures, over all replications.
    pub simulated_s: f64,
    /// The half-width of the 95% interval of mean response time or of reads, whichever is the larger share of its
    /// figure. Reads count as at least 0.2 a transaction here, since no run pins down a figure near zero.
    pub precision: Option<f64>,
    /// Why it stopped.
    pub stopped: Stop,
}

/// Why a simulation stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    /// It reached the precision asked for.
    Precision,
    /// It measured the transactions asked for.
    Transactions,
    /// It reached the cap first.
    Cap,
    /// The system could not hold its load.
    Overload,
    /// The watcher stopped it.
    Interrupt,
}
