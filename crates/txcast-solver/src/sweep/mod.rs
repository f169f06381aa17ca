//! Predictions over a grid of values.

mod axis;

use indexmap::IndexMap;
use rayon::prelude::*;
use serde::Serialize;
use txcast_spec::{Document, Problem, Problems, SpecPath};
use txcast_system::figures::{Format, Prediction};

pub use axis::Axis;

use crate::Case;
use crate::case::changed;

const MAX_POINTS: usize = 100_000;
/// Points times the files and transactions of each, which keeps the result to about a gigabyte.
const MAX_ROWS: usize = 2_000_000;

/// Predictions over a grid of values.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The version of the JSON.
    pub format: Format,
    /// What is varied.
    #[serde(skip)]
    pub axes: Vec<Axis>,
    /// One for each combination. The last axis changes fastest.
    pub points: Vec<Point>,
}

/// One combination of values.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// Each path with its value, which `--set` takes back.
    pub settings: IndexMap<String, String>,
    /// How the system then performs. Overload is a prediction like any other.
    #[serde(flatten)]
    pub prediction: Prediction,
}

/// Solves every combination, on all cores. A value that the spec cannot take is an error.
pub fn sweep(document: &Document, axes: Vec<Axis>) -> Result<Sweep, Problems> {
    for (i, axis) in axes.iter().enumerate() {
        let path = SpecPath::parse(&axis.path);
        if axes[..i].iter().any(|earlier| SpecPath::parse(&earlier.path).starts_with(&path)) {
            return Err(Problem::new(path, "this would replace what an earlier axis sets")
                .hint("vary each path once")
                .into());
        }
    }
    let count = axes.iter().fold(1_usize, |count, axis| count.saturating_mul(axis.values.len()));
    let solve = |mut index: usize| {
        let mut chosen = Vec::with_capacity(axes.len());
        for axis in axes.iter().rev() {
            chosen.push((axis.path.clone(), axis.values[index % axis.values.len()].clone()));
            index /= axis.values.len();
        }
        let settings: IndexMap<String, String> = chosen.into_iter().rev().collect();
        Ok(Point { prediction: Case::new(changed(document, &settings)?)?.predict()?, settings })
    };
    let first: Result<Point, Problems> = solve(0);
    let first = first?;
    let most = MAX_POINTS.min(MAX_ROWS / (first.prediction.buffer.files.len() + first.prediction.transactions.len()));
    if count > most {
        let message = format!("the grid has more than the {most} points that a sweep of this spec may have");
        return Err(Problem::new("", message).hint("take larger steps, or let `txcast plan` search").into());
    }
    // Collected in order, so that the fault that is shown is always the first.
    let rest: Vec<Result<Point, Problems>> = (1..count).into_par_iter().map(solve).collect();
    let points = std::iter::once(Ok(first)).chain(rest).collect::<Result<_, _>>()?;
    Ok(Sweep { format: Format, axes, points })
}
