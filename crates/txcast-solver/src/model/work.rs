//! What one stage of a transaction asks of the machine, once the buffer has had its say.

use txcast_layers::references::{References, Stage, TouchKind};
use txcast_models::queue::Bursts;
use txcast_system::{Protocol, System};

use crate::buffering::Buffering;

/// Mean demands, in seconds unless they are counts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Work {
    /// Sums over the exponential bursts: of 1, of their means, and of the squares and cubes of those.
    pub(crate) bursts: f64,
    pub(crate) cpu: f64,
    pub(crate) cpu_squares: f64,
    pub(crate) cpu_cubes: f64,
    /// The bursts that follow a time off the CPU.
    pub(crate) starts: f64,
    /// CPU time on other nodes, which the transaction does not wait for.
    pub(crate) background_cpu: f64,
    pub(crate) pause: f64,
    /// Round trips that are no reads.
    pub(crate) network: f64,
    /// Reads or other I/Os, the time that they take without queueing, and the sum of its squares.
    pub(crate) fetches: f64,
    pub(crate) fetch: f64,
    pub(crate) fetch_squares: f64,
    /// The variance of `fetches`.
    pub(crate) fetches_variance: f64,
}

impl Work {
    pub(super) fn compute(&mut self, count: f64, mean: f64) {
        if mean > 0.0 {
            self.bursts += count;
            self.cpu += count * mean;
            self.cpu_squares += count * mean * mean;
            self.cpu_cubes += count * mean * mean * mean;
        }
    }

    pub(super) fn fetch(&mut self, count: f64, time: f64) {
        self.fetches += count;
        self.fetch += count * time;
        self.fetch_squares += count * time * time;
    }

    /// The CPU time at both ends of round trips.
    pub(super) fn send(&mut self, system: &System, trips: f64, receivers: f64) {
        self.compute(trips, system.costs.message.0);
        self.background_cpu += trips * receivers * system.costs.message.0;
    }

    pub(crate) fn add(&mut self, other: &Self, weight: f64) {
        self.bursts += weight * other.bursts;
        self.cpu += weight * other.cpu;
        self.cpu_squares += weight * other.cpu_squares;
        self.cpu_cubes += weight * other.cpu_cubes;
        self.starts += weight * other.starts;
        self.background_cpu += weight * other.background_cpu;
        self.pause += weight * other.pause;
        self.network += weight * other.network;
        self.fetches += weight * other.fetches;
        self.fetch += weight * other.fetch;
        self.fetch_squares += weight * other.fetch_squares;
        self.fetches_variance += weight * other.fetches_variance;
    }

    /// The variance of `fetch`: of how many there are, and of where each goes.
    pub(crate) fn fetch_variance(&self) -> f64 {
        if self.fetches <= 0.0 {
            return 0.0;
        }
        let each = self.fetch / self.fetches;
        (self.fetch_squares - self.fetch * each).max(0.0) + self.fetches_variance * each * each
    }
}

/// Requests to one disk, and their service time in all.
#[derive(Clone, Copy, Default)]
pub(crate) struct DiskWork {
    pub(crate) disk: usize,
    pub(crate) requests: f64,
    pub(crate) time: f64,
}

/// One stage's demands. A rerun has `base` and a share of `missing`.
#[derive(Clone, Default)]
pub(crate) struct StageWork {
    /// If every reference hit.
    pub(crate) base: Work,
    /// What the first run's misses add.
    pub(crate) missing: Work,
    pub(crate) disks: Vec<DiskWork>,
    /// The shares of the other transactions' CPU time and I/O that this one's locks keep out of the queues.
    pub(crate) cpu_locked_out: f64,
    pub(crate) io_locked_out: f64,
}

impl StageWork {
    pub(super) fn of(system: &System, references: &References, buffering: &Buffering, stage: &Stage) -> Self {
        let mut work = Self::default();
        work.base.compute(1.0, stage.cpu.0);
        work.base.pause = stage.pause.0;
        let round_trip = 2.0 * system.sharing.latency.0;
        if system.sharing.global_locks && system.concurrency.protocol == Protocol::TwoPhaseLocking {
            let trips: f64 =
                stage.locks.iter().map(|locks| (locks.shared + locks.exclusive) * (1.0 - locks.local)).sum();
            work.base.network = trips * round_trip;
            work.base.send(system, trips, 1.0);
        }
        for touches in stage.touches.chunk_by(|a, b| a.pick == b.pick) {
            let (mut visits, mut all_misses) = (0.0, 0.0);
            for touch in touches {
                let fate = &buffering.fates[touch.class];
                let misses = fate.misses(touch);
                (visits, all_misses) = (visits + touch.visits, all_misses + misses);
                work.base.compute(touch.references, system.costs.reference.0);
                work.missing.compute(misses, system.costs.io.0);
                work.missing.send(system, misses * fate.remote, 1.0);
                work.missing.fetch(misses * fate.remote, round_trip);
                work.missing
                    .fetch(misses * fate.second_level, system.second_level.map_or(0.0, |level| level.access_time.0));
                let disk = system.files[references.blocks[touch.class].file].disk;
                let scans = matches!(touch.kind, TouchKind::Scan(_));
                let time = if scans { system.disks[disk].sequential_time } else { system.disks[disk].service_time };
                work.read(disk, misses * fate.disk(), time.0);
            }
            // Each visit misses or not, and with fewer than one it may not be made at all.
            work.missing.fetches_variance += (all_misses * (1.0 - all_misses / visits.max(1.0))).max(0.0);
        }
        work
    }

    pub(super) fn read(&mut self, disk: usize, requests: f64, time: f64) {
        if requests <= 0.0 {
            return;
        }
        self.missing.fetch(requests, time);
        match self.disks.iter_mut().find(|work| work.disk == disk) {
            Some(work) => (work.requests, work.time) = (work.requests + requests, work.time + requests * time),
            None => self.disks.push(DiskWork { disk, requests, time: requests * time }),
        }
    }

    /// With `missed` times the first run's misses.
    pub(crate) fn run(&self, missed: f64) -> Work {
        let mut work = self.base;
        work.add(&self.missing, missed);
        work
    }

    /// The times that it leaves the CPU.
    fn breaks(&self, missed: f64) -> f64 {
        let fetches = if self.missing.fetch > 0.0 { missed * self.missing.fetches } else { 0.0 };
        fetches + f64::from(self.base.pause > 0.0) + f64::from(self.base.network > 0.0)
    }
}

/// Groups the bursts of consecutive stages into runs. It gives their sums, and tells `starts` each stage's starts.
pub(super) fn runs(stages: &[StageWork], missed: f64, mut starts: impl FnMut(usize, f64)) -> Bursts {
    // For each stage: its bursts, their mean, and the chance that a run goes on after each.
    let shape = |stage: &StageWork| {
        let (work, breaks) = (stage.run(missed), stage.breaks(missed));
        let goes_on = (1.0 - breaks / work.bursts.max(1.0)).max(0.0);
        (work, if work.bursts > 0.0 { work.cpu / work.bursts } else { 0.0 }, goes_on)
    };
    // Backwards, the work left in the run: at each stage's first burst, and summed over its bursts.
    let mut left = vec![(0.0, 0.0); stages.len()];
    let mut after = 0.0;
    for (stage, left) in stages.iter().zip(&mut left).rev() {
        let (work, mean, goes_on) = shape(stage);
        let count = work.bursts.max(1.0);
        let through = if count == 1.0 { goes_on } else { goes_on.powf(count) };
        let (reach, pairs) = if goes_on > 1.0 - 1e-6 / count {
            (count, count * (count + 1.0) / 2.0)
        } else {
            let reach = (1.0 - through) / (1.0 - goes_on);
            (reach, (count - goes_on * reach) / (1.0 - goes_on))
        };
        let present = work.bursts.min(1.0);
        *left = (mean * reach + through * after, present * (mean * pairs + goes_on * reach * after));
        after = present * mean * reach + through * after;
    }
    let mut sums = Bursts::default();
    let mut off_cpu = 1.0;
    for (i, (stage, (first_left, all_left))) in stages.iter().zip(left).enumerate() {
        let (work, mean, goes_on) = shape(stage);
        let present = work.bursts.min(1.0);
        let started = present * off_cpu + (work.bursts - present) * (1.0 - goes_on);
        let started_left = present * off_cpu * first_left + (all_left - present * first_left) * (1.0 - goes_on);
        starts(i, started);
        let stage_sums = Bursts {
            work: [started * mean, (work.bursts - started) * mean],
            work_left: [started_left, all_left - started_left],
            squares: work.cpu_squares,
            weighted_left: mean * all_left + work.cpu_squares - work.cpu * mean,
        };
        sums.add(&stage_sums, 1.0);
        off_cpu = 1.0 - goes_on * (1.0 - (1.0 - present) * off_cpu);
    }
    sums
}
