//! `txcast predict`.

use super::Outcome;
use super::input::SpecArgs;
use super::output::{FormatArgs, emit, warn};

/// Predict response time, where it goes, the bottleneck and the headroom
#[derive(clap::Args)]
#[command(after_help = "Example:\n  txcast predict bank.yaml --set internal.buffer.size=4GB")]
pub(super) struct Args {
    #[command(flatten)]
    spec: SpecArgs,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<Outcome> {
    let prediction = args.spec.load()?.predict()?;
    emit(args.format, &prediction, || txcast_report::prediction(&prediction))?;
    warn(&prediction.warnings);
    Ok(Outcome::Answered)
}
