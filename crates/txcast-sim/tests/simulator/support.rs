use std::path::Path;

use txcast_sim::{Options, Simulation};
use txcast_spec::Document;
use txcast_system::System;
use txcast_system::figures::{Prediction, Status};

pub(crate) type Settings<'a> = &'a [(&'a str, &'a str)];

pub(crate) const STEPS: &str = "internal.transactions.job.steps";

/// One file of 1,000 blocks behind a buffer of 250, with no costs and no conflicts.
const PLAIN: &str = "
version: 1
name: plain
internal:
  files: { data: { blocks: 1000 } }
  transactions: { job: { steps: [{ reference: data }] } }
  buffer: { size: 250 blocks }
  concurrency: { protocol: none }
hardware:
  disks: { disk: { service_time: 1ms } }
load: { rate: 10/s }
";

pub(crate) fn plain(settings: Settings) -> System {
    lower(Document::parse("plain", PLAIN).unwrap(), settings)
}

/// A spec of the `specs` folder.
pub(crate) fn example(name: &str, settings: Settings) -> System {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../specs/{name}.yaml"));
    lower(Document::read(&path).unwrap(), settings)
}

fn lower(mut document: Document, settings: Settings) -> System {
    settings.iter().for_each(|(path, value)| document.set(path, value).unwrap());
    txcast_layers::lower(&document.spec().unwrap()).unwrap().system
}

pub(crate) fn options(transactions: u64) -> Options {
    let mut options = Options::default();
    options.transactions = Some(transactions);
    options
}

pub(crate) fn simulate(system: &System, transactions: u64) -> Simulation {
    txcast_sim::simulate(system, &options(transactions)).unwrap()
}

/// The figures of a system that must be stable.
#[track_caller]
pub(crate) fn stable(system: &System, transactions: u64) -> Prediction {
    let figures = simulate(system, transactions).prediction;
    assert_eq!(figures.status, Status::Stable);
    figures
}

pub(crate) fn mean(figures: &Prediction) -> f64 {
    figures.response_time_s.unwrap().mean
}

pub(crate) fn hit_ratio(figures: &Prediction) -> f64 {
    figures.buffer.hit_ratio.unwrap()
}

#[track_caller]
pub(crate) fn near(got: f64, want: f64, relative: f64) {
    within(got, want, relative * want.abs());
}

#[track_caller]
pub(crate) fn within(got: f64, want: f64, distance: f64) {
    assert!((got - want).abs() <= distance, "{got} is not within {distance} of {want}");
}
