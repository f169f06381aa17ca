//! From a tally to the figures that a prediction has.

use indexmap::IndexMap;
use txcast_system::figures::{Contention, Prediction, Resource, ResponseTime, TimeBreakdown, TransactionFigures};
use txcast_system::{Arrivals, Protocol, System};

use super::tally::{ClassTally, Tally};
use super::{buffer, per, ratio};
use crate::layout::Layout;

/// The keys of `resources` that are not disks.
pub(crate) const CPU: &str = "cpu";
pub(crate) const MAX_CONCURRENCY: &str = "max_concurrency";

/// The figures of a stable system.
pub(crate) fn figures(system: &System, layout: &Layout, tally: &Tally) -> Prediction {
    let all = tally.whole_mix();
    let mut figures = Prediction::default();
    figures.name.clone_from(&system.name);
    figures.response_time_s = response_time(&all);
    figures.throughput_per_s = per(tally.commits as f64, tally.seconds);
    if let Arrivals::Open { rate } = system.load.arrivals {
        figures.offered_per_s = Some(rate.0);
    }
    figures.time_s = breakdown(&all);
    figures.buffer = buffer::figures(system, layout, tally, &all.references);
    figures.contention = contention(&all, tally.seconds);
    if system.concurrency.protocol == Protocol::TwoPhaseLocking {
        let unblocked = tally.lock_seconds - tally.blocked_lock_seconds;
        figures.contention.conflict_ratio = Some(ratio(tally.lock_seconds, unblocked).unwrap_or(1.0));
    }
    figures.resources = resources(system, tally);
    for (class, counted) in system.transactions.iter().zip(&tally.classes) {
        figures.transactions.insert(class.name.clone(), transaction(class.share.0, counted, tally.seconds));
    }
    figures
}

fn transaction(share: f64, counted: &ClassTally, seconds: f64) -> TransactionFigures {
    let (commits, references) = (counted.commits as f64, &counted.references);
    let mut figures = TransactionFigures::default();
    figures.share = share;
    figures.response_time_s = response_time(counted);
    figures.throughput_per_s = per(commits, seconds);
    figures.time_s = breakdown(counted);
    figures.buffer.hit_ratio = references.hit_ratio();
    figures.buffer.rerun_hit_ratio = references.rerun_hit_ratio();
    figures.buffer.references_per_transaction = per(references.made[0] as f64, commits);
    figures.buffer.reads_per_transaction = per(references.reads(), commits);
    figures.buffer.reads_per_s = per(references.reads(), seconds);
    figures.contention = contention(counted, seconds);
    figures
}

fn response_time(counted: &ClassTally) -> Option<ResponseTime> {
    let mut time = ResponseTime::default();
    time.mean = ratio(counted.response_seconds, counted.commits as f64)?;
    [time.p50, time.p95, time.p99] = [0.5, 0.95, 0.99].map(|share| counted.histogram.quantile(share));
    Some(time)
}

fn breakdown(counted: &ClassTally) -> Option<TimeBreakdown> {
    let mut time = TimeBreakdown::default();
    time.add(&counted.time, ratio(1.0, counted.commits as f64)?);
    // Under time slices this part is a difference of clock readings, which leaves rounding where it should be zero.
    if time.cpu_queue < 1e-7 * time.cpu {
        time.cpu_queue = 0.0;
    }
    Some(time)
}

fn contention(counted: &ClassTally, seconds: f64) -> Contention {
    let conflicts = &counted.conflicts;
    let ([runs, reruns], [aborts, rerun_aborts]) = (conflicts.runs, conflicts.aborts);
    let mut figures = Contention::default();
    figures.abort_probability = per(aborts as f64, runs as f64);
    figures.rerun_abort_probability = ratio(rerun_aborts as f64, reruns as f64);
    figures.reruns_per_transaction = (aborts + rerun_aborts) as f64 / counted.commits.max(1) as f64;
    figures.wait_probability = per(conflicts.lock_waits as f64, conflicts.lock_requests as f64);
    figures.deadlocks_per_s = per(conflicts.deadlocks as f64, seconds);
    figures
}

fn resources(system: &System, tally: &Tally) -> IndexMap<String, Resource> {
    let resource = |busy_seconds: f64, capacity: Option<f64>, requests: Option<u64>| {
        let mut resource = Resource::default();
        resource.busy = per(busy_seconds, tally.seconds);
        resource.utilization = capacity.map(|capacity| (resource.busy / capacity).min(1.0));
        resource.requests_per_s = requests.map(|requests| per(requests as f64, tally.seconds));
        resource
    };
    let nodes = f64::from(system.nodes);
    let mut all = IndexMap::from([(CPU.to_owned(), resource(tally.cpu_seconds / nodes, Some(system.cpu.cores), None))]);
    for (disk, counted) in system.disks.iter().zip(&tally.disks) {
        all.insert(
            disk.name.clone(),
            resource(counted.busy_seconds, disk.count.map(f64::from), Some(counted.requests)),
        );
    }
    if let Some(places) = system.load.max_concurrency {
        all.insert(MAX_CONCURRENCY.to_owned(), resource(tally.running_seconds / nodes, Some(places.into()), None));
    }
    all
}
