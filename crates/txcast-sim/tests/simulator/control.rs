//! Seeds, intervals, stopping, overload and refusals.

use std::sync::atomic::{AtomicBool, Ordering};

use txcast_sim::{Error, Options, Phase, Progress, Stop, Watcher};
use txcast_system::System;
use txcast_system::figures::{Prediction, Status};

use crate::support::*;

const MEAN: &[&str] = &["response_time_s", "mean"];

fn queue(rate: &str) -> System {
    plain(&[(STEPS, "[{cpu: 10ms}]"), ("load.rate", rate)])
}

fn codes(figures: &Prediction) -> Vec<&str> {
    figures.warnings.iter().map(|warning| warning.code).collect()
}

#[test]
fn one_seed_gives_one_result_on_any_number_of_threads() {
    let system = example("data-sharing", &[]);
    let on = |threads, seed| {
        let mut options = options(2000);
        options.seed = seed;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| txcast_sim::simulate(&system, &options).unwrap())
    };
    let first = on(1, 7);
    assert_eq!(first, on(5, 7));
    assert_ne!(first.prediction, on(1, 8).prediction);
}

#[test]
fn about_95_intervals_in_100_hold_the_true_mean() {
    let (system, mut options) = (queue("50/s"), options(8000));
    let held = (0..100).filter(|&seed| {
        options.seed = seed;
        let interval = txcast_sim::simulate(&system, &options).unwrap().confidence_intervals.get(MEAN).unwrap();
        (interval.low..=interval.high).contains(&0.02)
    });
    assert!((88..100).contains(&held.count()));
}

#[test]
fn a_run_stops_at_its_precision_at_its_cap_or_at_the_count_asked_for() {
    let mut options = Options::default();
    let simulation = txcast_sim::simulate(&queue("50/s"), &options).unwrap();
    let interval = simulation.confidence_intervals.get(MEAN).unwrap();
    assert_eq!(simulation.run.stopped, Stop::Precision);
    assert!(interval.high - interval.low <= 0.0201 * mean(&simulation.prediction));

    options.max_transactions = Some(20_001);
    let capped = txcast_sim::simulate(&queue("90/s"), &options).unwrap();
    assert_eq!((capped.run.stopped, capped.run.transactions), (Stop::Cap, 20_001));
    assert_eq!(codes(&capped.prediction), ["imprecise"]);

    for count in [1, 17] {
        assert_eq!(simulate(&queue("50/s"), count).run.transactions, count);
    }
}

#[test]
fn an_overloaded_processor_ends_the_run_early_and_gives_its_limit() {
    for rate in ["103/s", "1e9/s"] {
        let simulation = simulate(&queue(rate), 1_000_000_000);
        let figures = &simulation.prediction;
        assert_eq!((figures.status, figures.bottleneck.as_deref()), (Status::Saturated, Some("cpu")));
        assert_eq!(figures.response_time_s, None);
        near(figures.max_throughput_per_s.unwrap(), 100.0, 0.02);
    }
}

#[test]
fn a_busy_queue_and_a_crowd_that_only_pauses_are_not_taken_for_overloads() {
    near(mean(&stable(&queue("95/s"), 600_000)), 0.2, 0.15);
    let crowd = stable(&plain(&[(STEPS, "[{pause: 2s}]"), ("load.rate", "5000/s")]), 50_000);
    near(crowd.throughput_per_s, 5000.0, 0.02);
}

#[test]
fn an_interrupt_gives_what_is_known_so_far() {
    struct Impatient(AtomicBool);
    impl Watcher for Impatient {
        fn progress(&self, progress: &Progress) {
            self.0.fetch_or(progress.phase == Phase::Measuring && progress.transactions > 50_000, Ordering::Relaxed);
        }
        fn interrupted(&self) -> bool {
            self.0.load(Ordering::Relaxed)
        }
    }
    let (system, options) = (queue("50/s"), options(1_000_000_000_000));
    let simulation = txcast_sim::simulate_watched(&system, &options, &Impatient(false.into())).unwrap();
    assert_eq!((simulation.run.stopped, codes(&simulation.prediction)), (Stop::Interrupt, vec!["interrupted"]));
    near(mean(&simulation.prediction), 0.02, 0.06);
    assert_eq!(txcast_sim::simulate_watched(&plain(&[]), &options, &Impatient(true.into())), Err(Error::Interrupted));
}

#[test]
fn a_huge_table_behind_a_small_buffer_needs_no_memory_for_its_rows() {
    let settings = [("schema.tables.accounts.rows", "1e13"), ("schema.tables.accounts.skew", "{zipf: 0.5}")];
    let figures = stable(&example("pgbench-select", &settings), 2000);
    within(figures.buffer.files["accounts"].reads_per_transaction, 1.0, 0.002);
}

#[test]
fn what_cannot_be_simulated_is_refused() {
    let refusal = |settings: Settings| txcast_sim::simulate(&plain(settings), &Options::default()).unwrap_err();
    let huge = ("internal.files.data.blocks", "1e11");
    assert!(matches!(refusal(&[huge, ("internal.buffer.size", "1e9 blocks")]), Error::BuffersTooLarge { .. }));
    assert!(matches!(refusal(&[huge, (STEPS, "[{scan: data}]")]), Error::TransactionTooLong { .. }));
    assert!(matches!(refusal(&[(STEPS, "[{pause: 1h}]"), ("load.rate", "1e6/s")]), Error::LoadTooLarge { .. }));
    assert_eq!(refusal(&[("internal.buffer.size", "1000 blocks"), ("load", "{clients: 2}")]), Error::Timeless);
}

#[test]
fn a_class_that_hardly_occurs_is_pointed_out() {
    let mix = "{job: {weight: 10000, steps: [{cpu: 1ms}]}, rare: {weight: 1, steps: [{cpu: 5ms}]}}";
    assert_eq!(codes(&stable(&plain(&[("internal.transactions", mix)]), 5000)), ["few-transactions"]);
}
