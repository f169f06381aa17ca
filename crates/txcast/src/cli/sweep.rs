//! `txcast sweep`.

use anyhow::{Result, anyhow};
use rayon::prelude::*;
use txcast_report::Shown;
use txcast_solver::{Axis, Point, Sweep, judge};
use txcast_spec::{Goal, Problems};
use txcast_system::figures::Warning;

use super::Outcome;
use super::input::{SpecArgs, assignment};
use super::output::{Format, FormatArgs, emit, print, warn};

/// Predict at each of a list or range of values, or over a grid of them
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  txcast sweep bank.yaml --vary internal.buffer.size=256MB..16GB:x2\n  \
                        txcast sweep bank.yaml --vary hardware.nodes=1,2,4 --vary load.rate=500/s..5000/s:500/s --format csv")]
pub(super) struct Args {
    #[command(flatten)]
    spec: SpecArgs,
    /// A,B,C, or FROM..TO:STEP, or FROM..TO:x2 to multiply; TO is included. Several make a grid
    #[arg(long, value_name = "PATH=VALUES", value_parser = assignment, required = true)]
    vary: Vec<(String, String)>,
    /// Show this figure in place of the usual ones, and chart the first; named as in a goal, such as p99
    #[arg(long, value_name = "FIGURE")]
    show: Vec<String>,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let document = args.spec.document()?;
    let axes = Problems::gather(args.vary.iter().map(|(path, values)| Axis::parse(path, values)))?;
    let sweep = txcast_solver::sweep(&document, axes)?;
    let shown = args.show.iter().map(|name| figure(&sweep, name)).collect::<Result<Vec<_>>>()?;
    let view = if args.format.format == Format::Csv { txcast_report::sweep_data } else { txcast_report::sweep };
    if args.format.format == Format::Json {
        print_json(&sweep)?;
    } else {
        emit(args.format, &sweep, || view(&sweep, &shown))?;
    }
    warn(&summarized(&sweep.points));
    Ok(Outcome::Answered)
}

/// One point to a line, written on all cores: on one, that would take a quarter of a large sweep's time.
fn print_json(sweep: &Sweep) -> Result<()> {
    const AT_ONCE: usize = 1000;
    let mut before = format!("{{\"format\": {}, \"points\": [\n", serde_json::to_string(&sweep.format)?);
    for points in sweep.points.chunks(AT_ONCE) {
        let lines: Vec<String> = points.par_iter().map(serde_json::to_string).collect::<Result<_, _>>()?;
        print(&(std::mem::replace(&mut before, ",\n".into()) + &lines.join(",\n")))?;
    }
    print("\n]}\n")
}

/// Finds a figure as a goal would. A point may lack it, as where the sweep replaces a disk, but not all may.
fn figure(sweep: &Sweep, name: &str) -> Result<Shown> {
    let goal = [format!("{name} >= 0")
        .parse::<Goal>()
        .map_err(|_| anyhow!("`{name}` is not a figure; name one such as p99"))?];
    let found: Vec<_> = sweep.points.par_iter().map(|point| judge(&goal, &point.prediction)).collect();
    let values = found.iter().map(|verdicts| verdicts.as_ref().ok()?[0].actual).collect();
    match found.into_iter().min_by_key(Result::is_err) {
        Some(verdicts) => Ok(Shown { name: name.into(), unit: verdicts?[0].dimension.into(), values }),
        None => Err(anyhow!("the sweep has no points")),
    }
}

/// The first warning of each kind, with where it arose and how many points have one like it.
fn summarized(points: &[Point]) -> Vec<Warning> {
    let mut kinds: Vec<Warning> = Vec::new();
    for (point, warning) in
        points.iter().flat_map(|point| point.prediction.warnings.iter().map(move |warning| (point, warning)))
    {
        if kinds.iter().any(|known| known.code == warning.code) {
            continue;
        }
        let alike = points
            .iter()
            .filter(|point| point.prediction.warnings.iter().any(|other| other.code == warning.code))
            .count();
        let place: Vec<_> = point.settings.iter().map(|(path, value)| format!("{path}={value}")).collect();
        let others = if alike > 1 {
            format!(" (and at {} more of the {} points)", alike - 1, points.len())
        } else {
            String::new()
        };
        kinds.push(Warning::new(warning.code, format!("at {}{others}: {}", place.join(", "), warning.message)));
    }
    kinds
}
