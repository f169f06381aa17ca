//! `txcast check`.

use serde::Serialize;
use txcast_solver::{Case, Verdict, judge};
use txcast_spec::Goal;
use txcast_system::figures::{Format, Prediction};

use super::Outcome;
use super::input::SpecArgs;
use super::output::{FormatArgs, emit, warn};

/// Check that a spec and its scenarios are valid, and exit 1 if it misses one of its goals
#[derive(clap::Args)]
#[command(after_help = "Example:\n  txcast check bank.yaml --set load.rate=2000/s --goal 'p99 <= 50ms'")]
pub(super) struct Args {
    #[command(flatten)]
    spec: SpecArgs,
    /// A goal besides the spec's own, such as 'p95 <= 200ms'; may be repeated
    #[arg(long = "goal", value_name = "GOAL")]
    goals: Vec<Goal>,
    #[command(flatten)]
    format: FormatArgs,
}

#[derive(Serialize)]
struct Checked<'a> {
    format: Format,
    /// True where there are no goals.
    met: bool,
    goals: &'a [Verdict],
    prediction: &'a Prediction,
}

pub(super) fn run(args: Args) -> anyhow::Result<Outcome> {
    let case = args.spec.load()?;
    let prediction = case.predict()?;
    let scenarios = case.document.scenarios()?;
    for scenario in &scenarios {
        Case::new(scenario.document.clone())?.predict()?;
    }
    let goals = judge(&[&case.spec.goals[..], &args.goals].concat(), &prediction)?;
    let checked = Checked {
        format: Format,
        met: goals.iter().all(|verdict| verdict.met),
        goals: &goals,
        prediction: &prediction,
    };
    emit(args.format, &checked, || txcast_report::check(&prediction, &goals, scenarios.len()))?;
    warn(&prediction.warnings);
    Ok(if checked.met { Outcome::Answered } else { Outcome::NotMet })
}
