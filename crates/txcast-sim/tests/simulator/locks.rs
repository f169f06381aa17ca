//! Two-phase locking and optimistic validation.

use txcast_sim::Stop;
use txcast_system::figures::Status;

use crate::support::*;

const PROTOCOL: &str = "internal.concurrency.protocol";

#[test]
fn optimistic_data_sharing_agrees_with_an_independent_simulator() {
    let system =
        example("data-sharing", &[(PROTOCOL, "occ"), ("hardware.nodes", "6"), ("load", "{rate_per_node: 25/s}")]);
    let figures = stable(&system, 30_000);
    near(mean(&figures), 0.4374, 0.01);
    near(figures.response_time_s.unwrap().p95, 0.5540, 0.02);
    near(figures.contention.abort_probability, 0.3977, 0.04);
    within(hit_ratio(&figures), 0.3843, 0.005);
    within(figures.buffer.rerun_hit_ratio.unwrap(), 0.9394, 0.005);
    near(figures.time_s.unwrap().total(), mean(&figures), 1e-9);
}

#[test]
fn locking_data_sharing_agrees_with_an_independent_simulator() {
    let system =
        example("data-sharing", &[(PROTOCOL, "2pl"), ("hardware.nodes", "4"), ("load", "{rate_per_node: 10/s}")]);
    let figures = stable(&system, 40_000);
    near(mean(&figures), 0.3949, 0.01);
    near(figures.response_time_s.unwrap().p95, 0.5417, 0.03);
    near(figures.contention.wait_probability, 0.01454, 0.05);
    near(figures.time_s.unwrap().total(), mean(&figures), 1e-9);
}

#[test]
fn hot_rows_are_m_d_1_queues_and_match_postgresql_with_clients() {
    let figures = stable(&example("hot-rows", &[("load", "{rate: 300/s}")]), 100_000);
    let busy = 30.0 * 0.0206;
    near(mean(&figures), 0.0206 * (1.0 + busy / (2.0 * (1.0 - busy))), 0.02);
    near(figures.contention.wait_probability, busy, 0.02);
    near(stable(&example("hot-rows", &[("load", "{clients: 20}")]), 30_000).throughput_per_s, 377.8, 0.03);
}

#[test]
fn a_row_that_is_wanted_too_often_saturates_and_is_named() {
    let system = example("hot-rows", &[("schema.tables.counters.rows", "1"), ("load", "{rate: 60/s}")]);
    let figures = simulate(&system, 100_000).prediction;
    assert_eq!((figures.status, figures.bottleneck.as_deref()), (Status::Saturated, Some("counters")));
    near(figures.max_throughput_per_s.unwrap(), 1.0 / 0.0206, 0.01);
}

#[test]
fn an_open_load_collapses_where_a_limit_on_concurrency_keeps_it_going() {
    let under = |load| example("data-sharing", &[(PROTOCOL, "2pl"), ("hardware.nodes", "6"), ("load", load)]);
    let simulation = simulate(&under("{rate_per_node: 15/s}"), 1_000_000);
    assert_eq!((simulation.prediction.status, simulation.run.stopped), (Status::Thrashing, Stop::Overload));
    assert_eq!(simulation.prediction.response_time_s, None);
    within(hit_ratio(&simulation.prediction), 0.375, 0.015);
    stable(&under("{rate_per_node: 11/s, max_concurrency: 10}"), 10_000);
}

#[test]
fn clients_that_do_little_but_deadlock_are_thrashing() {
    let system = example("data-sharing", &[(PROTOCOL, "2pl"), ("load", "{clients: 2000}")]);
    assert_eq!(simulate(&system, 1_000_000).prediction.status, Status::Thrashing);
}

#[test]
fn reruns_that_take_no_time_wait_for_the_commit_that_dooms_them() {
    // One block, written during a 1 ms commit: the commits can only follow each other.
    let system = plain(&[
        ("internal.files.data.blocks", "1"),
        (STEPS, "[{reference: data, update: 100%}]"),
        (PROTOCOL, "occ"),
        ("internal.costs.commit_ios", "1"),
        ("load", "{clients: 3}"),
    ]);
    near(stable(&system, 2000).throughput_per_s, 1000.0, 1e-6);
}
