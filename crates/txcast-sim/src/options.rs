//! How long to simulate, and with what randomness.

use serde::Serialize;

use crate::Error;

/// How to simulate. Start from the default, and set fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// One seed gives one result.
    pub seed: u64,
    /// Measure exactly this many commits, after warm-up. If `None`, run to `precision`.
    pub transactions: Option<u64>,
    /// The half-width of the 95% intervals of mean response time and of reads to run to, as a share of the figure.
    pub precision: f64,
    /// The most commits to measure on the way to `precision`. If `None`, 20 million, or fewer where transactions are
    /// long: about a minute of one core.
    pub max_transactions: Option<u64>,
    /// The law of CPU bursts.
    pub bursts: Bursts,
}

/// The law of CPU bursts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Bursts {
    /// Exponential, as the models assume.
    #[default]
    Exponential,
    /// Always the mean.
    Constant,
}

impl Default for Options {
    fn default() -> Self {
        Self { seed: 1, transactions: None, precision: 0.01, max_transactions: None, bursts: Bursts::Exponential }
    }
}

impl Options {
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.transactions == Some(0) || self.max_transactions == Some(0) {
            return Err(Error::NoTransactions);
        }
        if self.precision > 0.0 && self.precision < 1.0 { Ok(()) } else { Err(Error::Precision(self.precision)) }
    }
}
