//! `txcast compare`.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use txcast_solver::{Comparison, with_scenarios};
use txcast_spec::{Document, Problem, Problems};
use txcast_system::figures::Warning;

use super::Outcome;
use super::input::Overrides;
use super::output::{FormatArgs, emit, warn};

/// Set several specs, or one spec's scenarios, side by side
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  txcast compare today.yaml proposed.yaml\n  txcast compare cluster.yaml --scenario '8 nodes' --scenario affinity"
)]
pub(super) struct Args {
    /// The specs, the baseline first; or one spec that has scenarios
    #[arg(required = true, value_name = "SPEC", value_hint = clap::ValueHint::FilePath)]
    specs: Vec<PathBuf>,
    /// Only this scenario beside the spec as it stands; may be repeated
    #[arg(long = "scenario", value_name = "NAME")]
    scenarios: Vec<String>,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let documents = match &args.specs[..] {
        [only] => scenarios(only, &args.overrides.read(only)?, &args.scenarios)?,
        _ if !args.scenarios.is_empty() => {
            bail!("--scenario picks among the scenarios of one spec, and several specs are given")
        }
        specs if specs.iter().filter(|path| *path == Path::new("-")).count() > 1 => {
            bail!("only one spec can come from standard input")
        }
        specs => names(specs)
            .into_iter()
            .zip(specs)
            .map(|(name, path)| Ok((name, args.overrides.read(path)?)))
            .collect::<Result<_>>()?,
    };
    let comparison = txcast_solver::compare(&documents)?;
    emit(args.format, &comparison, || txcast_report::comparison(&comparison))?;
    warn(&warnings(&comparison));
    Ok(Outcome::Answered)
}

fn scenarios(path: &Path, document: &Document, wanted: &[String]) -> Result<Vec<(String, Document)>> {
    document.spec()?;
    let all = with_scenarios(document)?;
    if all.len() < 2 {
        bail!("{} has no `scenarios` to compare; add some, or name a second spec", path.display());
    }
    if wanted.is_empty() {
        return Ok(all);
    }
    let known = || all[1..].iter().map(|(name, _)| name.as_str());
    let find = |name: &String| {
        all[1..]
            .iter()
            .find(|(known, _)| known == name)
            .cloned()
            .ok_or_else(|| Problem::unknown("", "scenario", name, known()))
    };
    Ok([vec![all[0].clone()], Problems::gather(wanted.iter().map(find))?].concat())
}

/// The files' own names, or their whole paths where those are alike, or else their places.
fn names(paths: &[PathBuf]) -> Vec<String> {
    let stems: Vec<_> =
        paths.iter().map(|path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned()).collect();
    let whole: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
    let numbered = stems.iter().zip(1..).map(|(stem, place)| format!("{stem} ({place})")).collect();
    let distinct = |names: &Vec<String>| names.iter().enumerate().all(|(at, name)| !names[..at].contains(name));
    [stems, whole].into_iter().find(distinct).unwrap_or(numbered)
}

/// Each different warning once, with the specs that it is about.
fn warnings(comparison: &Comparison) -> Vec<Warning> {
    let mut each: Vec<(&Warning, Vec<&str>)> = Vec::new();
    for prediction in comparison.scenarios.iter().map(|scenario| &scenario.prediction) {
        for warning in &prediction.warnings {
            match each.iter_mut().find(|(known, _)| *known == warning) {
                Some((_, names)) => names.push(&prediction.name),
                None => each.push((warning, vec![&prediction.name])),
            }
        }
    }
    let placed = |(warning, names): (&Warning, Vec<&str>)| {
        let place = if names.len() == comparison.scenarios.len() {
            "all".into()
        } else {
            format!("\"{}\"", names.join("\", \""))
        };
        Warning::new(warning.code, format!("in {place}: {}", warning.message))
    };
    each.into_iter().map(placed).collect()
}
