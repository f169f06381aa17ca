//! Why a system could not hold its load.
//!
//! An overloaded processor or disk piles up transactions, which then collide, so the run itself shows only the end.
//! A second run without conflicts and with a fixed number of clients tells whether the hardware would have held.

use txcast_system::figures::{Prediction, Status, Warning};
use txcast_system::{Arrivals, FileContent, Protocol, Seconds, System};

use super::Job;
use super::crew::Crew;
use crate::draw::Workload;
use crate::engine::{End, Engine, Limits, Start};
use crate::measure::{CPU, MAX_CONCURRENCY, Tally, figures};
use crate::random::Random;

const MOST_STEPS: u64 = 10_000_000;
/// Reruns per commit from which conflicts count as feeding on themselves.
const MANY_RERUNS: f64 = 0.2;

/// What the overloaded run showed.
pub(super) struct Collapse {
    pub(super) tally: Tally,
    /// The file whose locks hold up most transactions, if most wait for a lock.
    locked_file: Option<usize>,
    /// The replications that were overloaded, and all.
    share: (usize, usize),
    stalled: bool,
}

impl Collapse {
    pub(super) fn of(job: &Job, crew: &Crew) -> Self {
        let replications = crew.engines.len();
        let mut failed: Vec<usize> = (0..replications).filter(|&number| crew.ends[number] >= End::Population).collect();
        if failed.is_empty() {
            failed.extend(0..replications);
        }
        let each = crew.latest.len() / replications;
        let tally = Tally::sum(failed.iter().flat_map(|&number| &crew.latest[number * each..][..each]));
        let mut waiters = vec![0; job.system.files.len()];
        for segment in failed.iter().flat_map(|&number| crew.engines[number].causes_of_waits()) {
            waiters[job.layout.segments[segment].file] += 1;
        }
        let running: usize = failed.iter().map(|&number| crew.engines[number].running()).sum();
        let mostly_waiting = 2 * waiters.iter().sum::<usize>() > running;
        let locked_file = (0..waiters.len()).max_by_key(|&file| waiters[file]).filter(|_| mostly_waiting);
        Self { tally, locked_file, share: (failed.len(), replications), stalled: crew.ends.contains(&End::Stall) }
    }
}

pub(super) fn diagnose<'a>(job: &'a Job<'a>, collapse: &Collapse, start: Start<'a>) -> Prediction {
    job.monitor.enter(crate::Phase::Diagnosing);
    let mut seen = figures(job.system, job.layout, &collapse.tally);
    let (probe, calm) = probe(job, start);
    let free = figures(job.system, job.layout, &calm);
    let (busiest, utilization) = busiest(&probe, &calm);
    let ceiling = free.throughput_per_s / utilization;
    let thrashing = collapse.stalled || seen.contention.reruns_per_transaction > MANY_RERUNS;
    let conflicts = thrashing || collapse.locked_file.is_some();
    let by_hardware = job.is_open() && ceiling.is_finite() && (ceiling < job.sizing.rate || !conflicts);
    // A hot row can set a limit below the hardware's.
    let by_hardware = by_hardware && !(conflicts && !thrashing && seen.throughput_per_s < 0.9 * ceiling);
    (seen.buffer, seen.status) = (free.buffer.clone(), Status::Saturated);
    if by_hardware {
        // The run itself leaves work half done, or wasted.
        if ceiling < job.sizing.rate {
            seen.throughput_per_s = ceiling;
            seen.resources.clone_from(&free.resources);
            scale_resources(&mut seen, 1.0 / utilization);
        }
        (seen.max_throughput_per_s, seen.bottleneck) = (Some(seen.throughput_per_s), Some(busiest));
    } else if thrashing {
        (seen.status, seen.bottleneck) = (Status::Thrashing, collapse.locked_file.map(|file| owner(job.system, file)));
    } else {
        seen.max_throughput_per_s = Some(seen.throughput_per_s);
        seen.bottleneck = collapse.locked_file.map(|file| owner(job.system, file));
    }
    drop_times(&mut seen, &free);
    seen.warnings.push(explanation(&seen, collapse));
    seen
}

/// The same system without conflicts, under clients that ask for its load but cannot pile up.
fn probe<'a>(job: &'a Job<'a>, start: Start<'a>) -> (System, Tally) {
    let (mut system, sizing) = (job.system.clone(), &job.sizing);
    let nodes = f64::from(system.nodes);
    let most = (1e5 / sizing.steps_per_transaction).max(16.0);
    let clients = ((8.0 * sizing.rate * sizing.mean_seconds).max(200.0).min(most) / nodes).ceil() * nodes;
    system.concurrency.protocol = Protocol::None;
    system.load.arrivals = Arrivals::Closed { clients: clients as u32, think_time: Seconds(clients / sizing.rate) };
    let workload = Workload::new(&system, job.layout);
    let mut engine =
        Engine::new(&workload, start, job.options.bursts, Random::new(job.options.seed, super::PROBE_STREAM));
    let limits = |commits: f64| Limits { commits: commits as u64, steps: MOST_STEPS, population: u64::MAX };
    engine.run(limits(2000.0 + 3.0 * clients), job.monitor);
    let tally = engine.run(limits(20_000.0 + 10.0 * clients), job.monitor).0;
    drop(engine);
    drop(workload);
    (system, tally)
}

/// The resource that would be the first to be always busy, and its utilization.
fn busiest(system: &System, tally: &Tally) -> (String, f64) {
    let nodes = f64::from(system.nodes);
    let mut busy = vec![(CPU, tally.cpu_seconds / nodes / system.cpu.cores)];
    for (disk, counted) in system.disks.iter().zip(&tally.disks) {
        // Group commit keeps a disk busy at any load, and serves more commits with each flush.
        let elastic = if system.log.group_commit { counted.log_seconds } else { 0.0 };
        busy.extend(disk.count.map(|count| (disk.name.as_str(), (counted.busy_seconds - elastic) / f64::from(count))));
    }
    // Places are all taken behind any saturated resource, so they lose a near tie.
    let places = system.load.max_concurrency.map(|places| tally.running_seconds / nodes / f64::from(places));
    let (name, seconds) = busy.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((CPU, 0.0));
    let (name, seconds) =
        places.filter(|&taken| 0.95 * taken > seconds).map_or((name, seconds), |taken| (MAX_CONCURRENCY, taken));
    (name.to_owned(), seconds / tally.seconds)
}

fn scale_resources(figures: &mut Prediction, factor: f64) {
    for resource in figures.resources.values_mut() {
        resource.utilization = resource.utilization.map(|share| (share * factor).min(1.0));
        resource.busy *= factor;
        resource.requests_per_s = resource.requests_per_s.map(|rate| rate * factor);
    }
}

/// Takes out the times, which only grow with the run, and brings the rates in line with the throughput.
fn drop_times(figures: &mut Prediction, free: &Prediction) {
    let throughput = figures.throughput_per_s;
    (figures.response_time_s, figures.time_s) = (None, None);
    figures.buffer.reads_per_s = throughput * figures.buffer.reads_per_transaction;
    figures.buffer.writes_per_s = throughput * figures.buffer.writes_per_transaction;
    for (class, calm) in figures.transactions.values_mut().zip(free.transactions.values()) {
        (class.response_time_s, class.time_s, class.throughput_per_s) = (None, None, throughput * class.share);
        class.buffer = calm.buffer.clone();
        class.buffer.reads_per_s = class.throughput_per_s * class.buffer.reads_per_transaction;
    }
}

/// The name of a file's table, or else its own.
fn owner(system: &System, file: usize) -> String {
    match system.files[file].content {
        FileContent::Heap { table } | FileContent::Index { table, .. } => system.tables[table].name.clone(),
        FileContent::Plain(_) => system.files[file].name.clone(),
    }
}

fn explanation(figures: &Prediction, collapse: &Collapse) -> Warning {
    if figures.status == Status::Saturated {
        let cause = figures.bottleneck.as_ref().map(|name| format!(" behind `{name}`")).unwrap_or_default();
        let message = format!(
            "transactions piled up{cause}, so there is no steady response time. Lower the load, or relieve that limit"
        );
        return Warning::new("saturated", message);
    }
    let (failed, all) = collapse.share;
    let which = if failed < all {
        format!("in {failed} of {all} replications, after running calmly for a while, ")
    } else {
        String::new()
    };
    let message = format!(
        "{which}conflicts fed on themselves until throughput collapsed. Lower the load, or set `load.max_concurrency` so \
         that fewer transactions run at once"
    );
    Warning::new("thrashing", message)
}
