//! Processors, disks and the log, against queueing theory.

use txcast_sim::Bursts;
use txcast_system::System;
use txcast_system::figures::{Prediction, Status};

use crate::support::*;

const BURST: (&str, &str) = (STEPS, "[{cpu: 10ms}]");
const WRITE: (&str, &str) = (STEPS, "[{reference: data, update: 100%}]");
const ALL_RESIDENT: (&str, &str) = ("internal.buffer.size", "1000 blocks");
const ONE_DISK: (&str, &str) = ("hardware.disks.disk", "{service_time: 10ms, count: 1}");

fn with_constant_bursts(system: &System) -> Prediction {
    let mut options = options(100_000);
    options.bursts = Bursts::Constant;
    txcast_sim::simulate(system, &options).unwrap().prediction
}

#[test]
fn one_core_is_an_m_m_1_queue_with_exponential_response_times() {
    let figures = stable(&plain(&[BURST, ("load.rate", "50/s")]), 300_000);
    let (time, parts) = (figures.response_time_s.unwrap(), figures.time_s.unwrap());
    near(time.mean, 0.02, 0.02);
    near(time.p50, 0.02 * 2f64.ln(), 0.02);
    near(time.p99, 0.02 * 100f64.ln(), 0.04);
    near(parts.cpu, 0.01, 0.01);
    near(parts.total(), time.mean, 1e-9);
    near(figures.resources["cpu"].utilization.unwrap(), 0.5, 0.01);
}

#[test]
fn several_cores_follow_erlangs_formula() {
    // M/M/4 at 75%: the chance of waiting is 27/53.
    for scheduling in ["{cores: 4}", "{cores: 4, scheduling: shared}"] {
        let figures = stable(&plain(&[BURST, ("hardware.cpu", scheduling), ("load.rate", "300/s")]), 300_000);
        near(mean(&figures), 0.01 * (1.0 + 27.0 / 53.0), 0.025);
    }
}

#[test]
fn constant_bursts_halve_the_wait_in_a_queue_but_not_under_time_slices() {
    near(mean(&with_constant_bursts(&plain(&[BURST, ("load.rate", "50/s")]))), 0.015, 0.02);
    let sliced = plain(&[BURST, ("load.rate", "50/s"), ("hardware.cpu.scheduling", "shared")]);
    near(mean(&with_constant_bursts(&sliced)), 0.02, 0.02);
}

#[test]
fn the_work_of_a_miss_goes_on_without_giving_up_the_core() {
    // One service of two 5 ms phases, at 60%: M/E2/1. Rejoining the queue would make it 25 ms.
    let system = plain(&[
        ("internal.files.data.blocks", "1e9"),
        ("internal.costs", "{reference: 5ms, io: 5ms}"),
        ("load.rate", "60/s"),
    ]);
    near(mean(&stable(&system, 200_000)) - 0.001, 0.01 + 60.0 * 1.5e-4 / (2.0 * 0.4), 0.02);
}

#[test]
fn a_core_and_a_half_follow_their_birth_death_chain() {
    // At 75/s the chance of n > 0 bursts is in proportion to 0.75 * 0.5^(n-1), so there are 1.2 on average.
    for cpu in ["{cores: 1.5}", "{cores: 1.5, scheduling: shared}"] {
        let figures = stable(&plain(&[BURST, ("hardware.cpu", cpu), ("load.rate", "75/s")]), 200_000);
        near(mean(&figures), 1.2 / 75.0, 0.02);
        near(figures.resources["cpu"].utilization.unwrap(), 0.5, 0.015);
    }
}

#[test]
fn clients_follow_the_machine_repairman_model() {
    let (clients, away, burst) = (50, 1.03, 0.02);
    let weights = (0..=clients).scan(1.0, |weight, present| {
        Some(std::mem::replace(weight, *weight * f64::from(clients - present) * burst / away))
    });
    let throughput = (1.0 - 1.0 / weights.sum::<f64>()) / burst;
    let system = plain(&[(STEPS, "[{cpu: 20ms}, {pause: 30ms}]"), ("load", "{clients: 50, think_time: 1s}")]);
    let figures = stable(&system, 300_000);
    near(figures.throughput_per_s, throughput, 0.005);
    near(mean(&figures), 50.0 / throughput - 1.0, 0.02);
}

#[test]
fn a_single_disk_and_a_single_place_are_m_d_1_queues() {
    let misses = plain(&[ONE_DISK, ("internal.files.data.blocks", "1e9"), ("load.rate", "60/s")]);
    let figures = stable(&misses, 100_000);
    near(figures.time_s.unwrap().disk_queue, 0.0075, 0.04);
    near(figures.resources["disk"].utilization.unwrap(), 0.6, 0.015);

    let figures = stable(&plain(&[(STEPS, "[{pause: 10ms}]"), ("load", "{rate: 60/s, max_concurrency: 1}")]), 100_000);
    near(figures.time_s.unwrap().admission, 0.0075, 0.04);
    near(figures.resources["max_concurrency"].utilization.unwrap(), 0.6, 0.015);
}

#[test]
fn group_commit_holds_a_load_that_single_flushes_cannot() {
    let log = |group| {
        let flushes =
            [("internal.costs.commit_ios", "1"), ("internal.log.group_commit", group), ("load.rate", "150/s")];
        plain(&[&[WRITE, ALL_RESIDENT, ONE_DISK], &flushes[..]].concat())
    };
    // Flushes follow each other until one sees no arrival, and whoever finds one under way waits half of it.
    let busy_period = 0.01 * 1.5f64.exp();
    let busy = busy_period / (busy_period + 1.0 / 150.0);
    let figures = stable(&log("true"), 50_000);
    near(mean(&figures), 0.01 + busy * 0.005, 0.005);
    near(figures.resources["disk"].utilization.unwrap(), busy, 0.01);

    let figures = simulate(&log("false"), 50_000).prediction;
    assert_eq!((figures.status, figures.bottleneck.as_deref()), (Status::Saturated, Some("disk")));
    near(figures.max_throughput_per_s.unwrap(), 100.0, 0.01);
}

#[test]
fn background_writes_that_outrun_their_disk_hold_back_clients_and_saturate_an_open_load() {
    let writes =
        |load| plain(&[WRITE, ALL_RESIDENT, ONE_DISK, ("internal.buffer.dirty_limit", "0.1%"), ("load", load)]);
    near(stable(&writes("{clients: 4, think_time: 10ms}"), 20_000).throughput_per_s, 100.0, 0.01);
    let figures = simulate(&writes("{rate: 120/s}"), 20_000).prediction;
    assert_eq!((figures.status, figures.bottleneck.as_deref()), (Status::Saturated, Some("disk")));
}
