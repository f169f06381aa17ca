//! Buffers of plain files.

use std::sync::Arc;

use txcast_sim::Error;
use txcast_system::{FileContent, Locality, MissCurve, MissCurves, Policy, System};

use crate::support::*;

/// The partitions of Nicola, Dan and Dias, section 3, with updates.
const TPC_A: (&str, &str) = (
    "internal.files.data",
    "{update: 50%, partitions: {teller: {blocks: 250, access: 1}, index: {blocks: 2500, access: 1}, \
     account: {blocks: 25000, access: 1}}}",
);

fn with_locality(mut system: System, locality: Locality) -> System {
    let FileContent::Plain(file) = &mut system.files[0].content else { panic!("the file is plain") };
    file.locality = locality;
    system
}

#[test]
fn every_policy_hits_a_uniform_file_in_proportion_to_its_size() {
    for policy in ["lru", "fifo", "random", "gclock", "clock-sweep", "optimal"] {
        let figures = stable(&plain(&[("internal.buffer.policy", policy)]), 40_000);
        within(hit_ratio(&figures), 0.25, 0.008);
        near(figures.buffer.files["data"].resident_blocks, 250.0, 1e-9);
    }
}

#[test]
fn hot_partitions_hit_as_in_an_independent_simulator() {
    let cases = [
        ("policy: lru", "1", 0.5283),
        ("policy: random", "1", 0.4478),
        ("policy: gclock, weights: 0, hit_weights: 2", "1", 0.6922),
        ("policy: lru", "4", 0.3544),
        ("policy: fifo", "4", 0.3308),
        ("policy: gclock, weights: 1, hit_weights: 5, on_hit: increment", "4", 0.3575),
    ];
    for (policy, nodes, want) in cases {
        let buffer = format!("{{size: 500 blocks, {policy}}}");
        let figures = stable(&plain(&[TPC_A, ("internal.buffer", &buffer), ("hardware.nodes", nodes)]), 100_000);
        within(figures.buffer.files["data"].partitions["teller"].hit_ratio.unwrap(), want, 0.01);
    }
}

#[test]
fn the_optimal_allocation_keeps_the_hottest_blocks() {
    let figures = stable(&plain(&[TPC_A, ("internal.buffer", "{size: 1000 blocks, policy: optimal}")]), 60_000);
    let hits = figures.buffer.files["data"].partitions.values().map(|partition| partition.hit_ratio.unwrap());
    hits.zip([1.0, 0.3, 0.0]).for_each(|(got, want)| within(got, want, 0.01));
}

#[test]
fn pools_and_pinned_files_keep_their_frames_to_themselves() {
    let system = plain(&[
        ("internal.files", "{data: {blocks: 1000}, own: {blocks: 400}, small: {blocks: 50}}"),
        (STEPS, "[{reference: data}, {reference: own}, {reference: small}]"),
        ("internal.buffer", "{size: 250 blocks, pinned: [small], pools: {side: {size: 300 blocks, holds: [own]}}}"),
    ]);
    let files = stable(&system, 40_000).buffer.files;
    for (file, want) in [("data", 0.2), ("own", 0.75), ("small", 1.0)] {
        within(files[file].hit_ratio.unwrap(), want, 0.008);
    }
}

#[test]
fn a_window_keeps_a_block_for_its_length_and_leaves_the_other_frames_to_the_pool() {
    let system = plain(&[
        ("internal.files", "{data: {blocks: 1000}, recent: {blocks: 200, window: 100}}"),
        (STEPS, "[{reference: data}, {reference: recent}]"),
    ]);
    let (files, inside) = (stable(&system, 60_000).buffer.files, 1.0 - 0.995f64.powi(100));
    within(files["recent"].hit_ratio.unwrap(), inside, 0.008);
    within(files["data"].hit_ratio.unwrap(), (250.0 - 200.0 * inside) / 1000.0, 0.008);
}

#[test]
fn repeats_always_hit_and_can_be_left_out_of_the_ratio() {
    let repeats = ("internal.files.data.repeat", "60%");
    within(hit_ratio(&stable(&plain(&[repeats]), 60_000)), 0.6 + 0.4 * 0.25, 0.008);
    let without = plain(&[repeats, ("internal.buffer.count_rereferences", "false")]);
    within(hit_ratio(&stable(&without, 60_000)), 249.0 / 999.0, 0.01);
}

#[test]
fn clusters_have_eastons_working_set_functions() {
    // Beyond τ an idle block starts a cluster at the rate M / (N - S), so misses fall in line with the idle blocks.
    let clusters = Locality::Clusters { tau: 200.0, miss_ratio: 0.2, resident: 60.0 };
    let figures = stable(&with_locality(plain(&[]), clusters), 100_000);
    near(1.0 - hit_ratio(&figures), 0.2 * (1000.0 - 250.0) / (1000.0 - 60.0), 0.03);

    // A window of τ misses only the first reference of each cluster, however long the gaps are.
    let long_gaps = Locality::Clusters { tau: 200.0, miss_ratio: 0.25, resident: 140.0 };
    let figures = stable(&with_locality(plain(&[("internal.files.data.window", "200")]), long_gaps), 100_000);
    near(1.0 - hit_ratio(&figures), 0.25, 0.015);
    near(figures.buffer.files["data"].resident_blocks, 140.0, 0.02);
}

#[test]
fn a_measured_curve_is_reproduced_under_lru_and_refused_under_another_policy() {
    let lru = MissCurve(vec![(0.0, 1.0), (100.0, 0.5), (400.0, 0.2), (1000.0, 0.05)]);
    let locality = Locality::Measured(Arc::new(MissCurves { lru, others: vec![] }));
    let mut system = with_locality(plain(&[]), locality);
    for (frames, misses) in [(50, 0.75), (250, 0.35), (3000, 0.05)] {
        system.pools[0].frames = frames;
        within(1.0 - hit_ratio(&stable(&system, 40_000)), misses, 0.008);
    }
    system.pools[0].policy = Policy::Fifo;
    assert!(matches!(txcast_sim::simulate(&system, &options(100)), Err(Error::ProfileNeedsLru { .. })));
}

#[test]
fn a_lone_scan_floods_an_lru_buffer_and_reads_at_the_sequential_time() {
    let settings =
        [(STEPS, "[{scan: data}]"), ("hardware.disks.disk.sequential_time", "100us"), ("load", "{clients: 1}")];
    let figures = stable(&plain(&settings), 32);
    assert_eq!(figures.buffer.reads_per_transaction, 1000.0);
    near(mean(&figures), 0.1, 1e-9);
}

#[test]
fn a_checkpoint_writes_each_block_that_was_updated_in_its_interval() {
    // In an interval each of the 1,000 blocks expects one update, or 864 of them.
    for (interval, seconds, updates) in [("100s", 100.0, 1.0f64), ("24h", 86_400.0, 864.0)] {
        let system = plain(&[
            (STEPS, "[{reference: data, update: 100%}]"),
            ("internal.buffer.size", "1000 blocks"),
            ("internal.checkpoint.interval", interval),
        ]);
        near(stable(&system, 200_000).buffer.writes_per_s, 1000.0 * (1.0 - (-updates).exp()) / seconds, 0.06);
    }
}

#[test]
fn dirty_blocks_are_written_when_evicted_or_when_too_many_are_locked() {
    let write = (STEPS, "[{reference: data, update: 100%}]");
    near(stable(&plain(&[write]), 40_000).buffer.writes_per_transaction, 0.75, 0.015);
    let locked = plain(&[write, ("internal.buffer.dirty_limit", "40%")]);
    near(stable(&locked, 40_000).buffer.writes_per_transaction, 0.9, 0.01);
}

#[test]
fn a_page_cache_with_room_for_everything_serves_every_miss() {
    let figures = stable(&plain(&[("hardware.page_cache", "{size: 1000 blocks, access_time: 10us}")]), 40_000);
    assert_eq!((figures.buffer.second_level_hit_ratio, figures.buffer.disk_reads_per_transaction), (Some(1.0), 0.0));
    near(mean(&figures), 0.75 * 10e-6, 0.015);
}
