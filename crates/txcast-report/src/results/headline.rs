//! The figures that stand for a whole prediction where several are side by side.

use txcast_spec::Dimension;
use txcast_system::figures::{Prediction, Status};

use crate::{Cell, Column, Tone, Unit};

#[derive(Clone, Copy)]
pub(crate) struct Headline {
    pub(crate) label: &'static str,
    /// Its path in the JSON.
    pub(crate) key: &'static str,
    pub(crate) unit: Unit,
    pub(crate) of: fn(&Prediction) -> Option<f64>,
}

const fn headline(label: &'static str, key: &'static str, unit: Unit, of: fn(&Prediction) -> Option<f64>) -> Headline {
    Headline { label, key, unit, of }
}

pub(crate) const MEAN: Headline = headline("Mean", "response_time_s.mean", Unit::Seconds, mean);
pub(crate) const P50: Headline =
    headline("p50", "response_time_s.p50", Unit::Seconds, |p| Some(p.response_time_s?.p50));
pub(crate) const P95: Headline = headline("p95", "response_time_s.p95", Unit::Seconds, p95);
pub(crate) const P99: Headline =
    headline("p99", "response_time_s.p99", Unit::Seconds, |p| Some(p.response_time_s?.p99));
pub(crate) const THROUGHPUT: Headline =
    headline("Throughput", "throughput_per_s", Unit::PerSecond, |p| Some(p.throughput_per_s));
pub(crate) const LIMIT: Headline =
    headline("Highest rate", "max_throughput_per_s", Unit::PerSecond, |p| p.max_throughput_per_s);
pub(crate) const CPU: Headline =
    headline("CPU busy", "resources.cpu.utilization", Unit::Ratio, |p| p.resources.get("cpu")?.utilization);
pub(crate) const HITS: Headline = headline("Hit ratio", "buffer.hit_ratio", Unit::Ratio, |p| p.buffer.hit_ratio);
pub(crate) const READS_EACH: Headline =
    headline("Reads each", "buffer.reads_per_transaction", Unit::Number, |p| Some(p.buffer.reads_per_transaction));
pub(crate) const READS: Headline =
    headline("Reads/s", "buffer.reads_per_s", Unit::Number, |p| Some(p.buffer.reads_per_s));
pub(crate) const WRITES: Headline =
    headline("Writes/s", "buffer.writes_per_s", Unit::Number, |p| Some(p.buffer.writes_per_s));
pub(crate) const WAITS: Headline =
    headline("Lock waits", "contention.wait_probability", Unit::Ratio, |p| Some(p.contention.wait_probability));
pub(crate) const ABORTS: Headline =
    headline("Aborts", "contention.abort_probability", Unit::Ratio, |p| Some(p.contention.abort_probability));

pub(crate) const ALL: [Headline; 13] =
    [MEAN, P50, P95, P99, THROUGHPUT, LIMIT, CPU, HITS, READS_EACH, READS, WRITES, WAITS, ABORTS];

pub(crate) fn mean(prediction: &Prediction) -> Option<f64> {
    Some(prediction.response_time_s?.mean)
}

pub(crate) fn p95(prediction: &Prediction) -> Option<f64> {
    Some(prediction.response_time_s?.p95)
}

impl Headline {
    /// In place of a mean that does not exist, it says why.
    pub(crate) fn cell(self, prediction: &Prediction) -> Cell {
        if self.key == MEAN.key && prediction.status != Status::Stable {
            return Cell::value(f64::NAN, prediction.status.name()).tone(Tone::Bad);
        }
        Cell::with((self.of)(prediction), |value| self.unit.format(value))
    }

    /// Whether any of the predictions has enough of it to show.
    pub(crate) fn matters<'a>(self, mut predictions: impl Iterator<Item = &'a Prediction>) -> bool {
        let least = if self.unit == Unit::Ratio { 5e-5 } else { 1e-12 };
        self.key == MEAN.key || predictions.any(|prediction| (self.of)(prediction).is_some_and(|value| value >= least))
    }
}

/// The columns that every CSV of whole predictions ends with.
pub(crate) fn data_columns() -> impl Iterator<Item = Column> {
    let keys = ["status"].into_iter().chain(ALL.map(|figure| figure.key)).chain(["bottleneck", "warnings"]);
    keys.map(|key| Column::new("").key(key))
}

pub(crate) fn data_cells(prediction: &Prediction) -> impl Iterator<Item = Cell> {
    let figures = ALL.map(|figure| Cell::with((figure.of)(prediction), |_| String::new()));
    let codes: Vec<_> = prediction.warnings.iter().map(|warning| warning.code).collect();
    let words = [prediction.bottleneck.clone().unwrap_or_default(), codes.join(" ")].map(Cell::text);
    [Cell::text(prediction.status.name())].into_iter().chain(figures).chain(words)
}

impl From<Dimension> for Unit {
    fn from(dimension: Dimension) -> Self {
        match dimension {
            Dimension::Time => Self::Seconds,
            Dimension::Rate => Self::PerSecond,
            Dimension::Ratio => Self::Ratio,
            _ => Self::Number,
        }
    }
}
