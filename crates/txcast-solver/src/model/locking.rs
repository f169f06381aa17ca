//! One round of two-phase locking: from the waits so far, how long locks are held, and from that the waits.

use rustc_hash::FxHashMap;
use txcast_models::contention::{Holds, LockQueue, LockWaits};
use txcast_models::queue::Wait;

use super::fixed_point::Overloaded;
use super::locks::{LockingStage, Locks};
use super::timeline::{Clock, Span};
use super::{Crowd, Demand, Outcome};

/// One stage's waiting for locks, in all.
#[derive(Clone, Copy, Default)]
pub(super) struct Blocked {
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

/// What a round finds, and the room that it works in.
#[derive(Clone, Default)]
pub(crate) struct Locking {
    /// For each locking stage of each transaction.
    pub(super) blocked: Vec<Blocked>,
    /// For each class: the exclusive and the shared locks on one item, and what a request meets.
    holds: Vec<[Holds; 2]>,
    pub(super) waits: Vec<LockWaits>,
    /// One client's share of the load.
    own: f64,
    /// The time for which locks are held: in all, and blocked.
    held: [f64; 2],
    /// The same for locks that are part of a cycle of waiting, each weighted by the conflicts that it causes.
    cyclic_held: [f64; 2],
    /// The file whose locks cause the most waiting.
    pub(crate) worst_file: Option<usize>,
    /// The file with the busiest item, and how busy that is.
    pub(crate) hottest: Option<(usize, f64)>,
}

impl Locking {
    pub(super) fn new(locks: &Locks) -> Self {
        let classes = locks.classes.len();
        Self {
            blocked: vec![Blocked::default(); locks.stage_count()],
            holds: vec![Default::default(); classes],
            waits: vec![LockWaits::default(); classes],
            ..Self::default()
        }
    }

    pub(crate) fn conflict_ratio(&self) -> f64 {
        ratio(self.held)
    }

    /// The conflict ratio of the waiting that can feed on itself. It is 1 where locks are taken in one order.
    pub(crate) fn feedback_ratio(&self) -> f64 {
        ratio(self.cyclic_held)
    }

    pub(super) fn begin(&mut self) {
        self.holds.fill(Default::default());
        (self.held, self.cyclic_held) = ([0.0; 2], [0.0; 2]);
    }

    /// Adds the holds of one transaction, whose locking stages start at `first` among all.
    pub(super) fn hold(&mut self, locks: &Locks, (stages, first): (&[LockingStage], usize), run: &Run<'_>, rate: f64) {
        // A writer is sure to flush the log.
        let commits = [1.0, run.demand.writes].map(|wrote| run.clock.commit(run.demand, wrote));
        let (mut rest, mut rest_blocked, mut rest_cyclic) = (Span::default(), 0.0, 0.0);
        let mut next = run.spans.len();
        for (stage, blocked) in stages.iter().zip(&self.blocked[first..]).rev() {
            run.spans[stage.stage + 1..next].iter().for_each(|span| rest.add(span, 1.0));
            next = stage.stage;
            let (span, count) = (&run.spans[stage.stage], stage.count);
            let (work_left, waits_left) = (stage.work_left(), stage.work_left() - 1.0 / count);
            let cyclic = f64::from(stage.requests.iter().any(|requests| locks.classes[requests.class].cyclic));
            let mut hold = rest;
            hold.add(span, work_left);
            hold.mean += waits_left * blocked.mean;
            hold.variance += waits_left * blocked.deviation.powi(2)
                + (span.mean + blocked.mean).powi(2) * (1.0 - 1.0 / (count * count)) / 12.0;
            for (mode, commit) in commits.iter().enumerate() {
                let (mean, queueing) = (hold.mean + commit.mean, hold.cpu_queue + commit.cpu_queue);
                let variance = hold.variance + commit.variance + queueing * queueing * run.cpu_queue_spread;
                for requests in &stage.requests {
                    let class = &locks.classes[requests.class];
                    let count = run.demand.share * [requests.exclusive, requests.shared][mode];
                    self.holds[requests.class][mode].add(rate * count / class.items, mean, variance);
                    self.held[0] += count * mean;
                    self.held[1] += count * (rest_blocked + waits_left * blocked.mean);
                    if class.cyclic {
                        let conflicts = count * [class.requests, class.exclusive][mode] / class.items;
                        self.cyclic_held[0] += conflicts * mean;
                        self.cyclic_held[1] += conflicts * (rest_cyclic + cyclic * waits_left * blocked.mean);
                    }
                }
            }
            rest.add(span, 1.0);
            rest.mean += blocked.mean;
            rest.variance += blocked.deviation.powi(2);
            (rest_blocked, rest_cyclic) = (rest_blocked + blocked.mean, rest_cyclic + cyclic * blocked.mean);
        }
    }

    /// How busy the writers keep one item of each class.
    pub(super) fn writers_time(&self) -> impl Iterator<Item = f64> + '_ {
        self.holds.iter().map(|[exclusive, _]| exclusive.time)
    }

    /// From the holds, what a request for each class meets.
    pub(super) fn queue(&mut self, locks: &Locks, crowd: &Crowd) -> Result<(), Overloaded> {
        let others = crowd.others();
        let mut most_waiting = 0.0;
        (self.worst_file, self.hottest, self.own) = (None, None, 1.0 - others);
        for ((class, [exclusive, shared]), waits) in locks.classes.iter().zip(&self.holds).zip(&mut self.waits) {
            let queue = LockQueue::new(*exclusive, *shared, others);
            if self.hottest.is_none_or(|(_, busiest)| queue.utilization() > busiest) {
                self.hottest = Some((class.file, queue.utilization()));
            }
            *waits = match crowd.clients {
                None if queue.utilization() >= 1.0 => return Err(Overloaded),
                None => queue.open(),
                Some(clients) => {
                    queue.closed(clients.total, crowd.cycle, class.items, class.exclusive, waits.shared.mean)
                }
            };
            let waiting =
                class.exclusive * waits.exclusive.mean + (class.requests - class.exclusive) * waits.shared.mean;
            if waiting > most_waiting {
                (most_waiting, self.worst_file) = (waiting, Some(class.file));
            }
        }
        Ok(())
    }

    /// From those, the waiting of each stage and each transaction.
    pub(super) fn wait(&mut self, locks: &Locks, outcomes: &mut [Outcome]) {
        let mut blocked = self.blocked.iter_mut();
        for (stages, outcome) in locks.stages.iter().zip(outcomes) {
            let (mut mean, mut variance, mut free) = (0.0, 0.0, 1.0);
            outcome.lock_waits = 0.0;
            for (stage, blocked) in stages.iter().zip(&mut blocked) {
                let [waits, time, square] = met(stage, &self.waits, self.own);
                *blocked = Blocked { mean: time, deviation: (square - time * time / stage.count).max(0.0).sqrt() };
                (mean, variance) = (mean + time, variance + blocked.deviation.powi(2));
                free *= (1.0 - waits / stage.count).max(0.0).powf(stage.count);
                outcome.lock_waits += waits;
            }
            let chance = (1.0 - free).max(outcome.lock_waits.min(1e-9));
            let spread = if mean > 1e-100 { ((variance / (mean * mean) + 1.0) * chance - 1.0).max(0.0) } else { 1.0 };
            outcome.blocked = Wait { mean, chance, spread };
        }
    }

    /// Gives each transaction its chance of closing a cycle of two: it waits for a holder that waits for it.
    pub(super) fn find_deadlocks(&self, locks: &Locks, demands: &[Demand], rate: f64, outcomes: &mut [Outcome]) {
        // By the file held and the file wanted: the locks whose holders are blocked so, on average.
        let mut blocked_holding: FxHashMap<(usize, usize), f64> = FxHashMap::default();
        let mut held: FxHashMap<usize, f64> = FxHashMap::default();
        // Only a writer's locks block every request, so a reader's count by the writers' share of the requests.
        let weight = |class: usize| locks.classes[class].exclusive / locks.classes[class].requests;
        for (i, (class, [exclusive, shared])) in locks.classes.iter().zip(&self.holds).enumerate() {
            *held.entry(class.file).or_default() += class.items * (exclusive.time + weight(i) * shared.time);
        }
        let each_wait = |stages: &[LockingStage], visit: &mut dyn FnMut((usize, usize), f64, [f64; 3])| {
            let mut holding: FxHashMap<usize, f64> = FxHashMap::default();
            for stage in stages.iter().filter(|stage| locks.classes[stage.requests[0].class].cyclic) {
                let wanted = locks.classes[stage.requests[0].class].file;
                let taken: f64 = stage
                    .requests
                    .iter()
                    .map(|requests| requests.exclusive + weight(requests.class) * requests.shared)
                    .sum();
                let (waiting, before) = (met(stage, &self.waits, self.own), 1.0 - stage.work_left());
                *holding.entry(wanted).or_default() += before * taken;
                holding.iter().for_each(|(file, count)| visit((*file, wanted), *count, waiting));
                *holding.entry(wanted).or_default() += (1.0 - before) * taken;
            }
        };
        for (stages, demand) in locks.stages.iter().zip(demands) {
            each_wait(stages, &mut |files, count, [_, time, _]| {
                *blocked_holding.entry(files).or_default() += rate * demand.share * count * time
            });
        }
        for (stages, outcome) in locks.stages.iter().zip(outcomes) {
            let mut deadlocks = 0.0;
            each_wait(stages, &mut |(mine, wanted), count, [waits, ..]| {
                let holder_waits =
                    blocked_holding.get(&(wanted, mine)).map_or(0.0, |blocked| blocked / held[&wanted].max(1e-300));
                deadlocks += waits * holder_waits * count / held[&mine].max(1e-300);
            });
            outcome.abort = deadlocks.min(outcome.blocked.chance / 2.0);
        }
    }
}

/// A transaction's first run, as the present round times it.
pub(super) struct Run<'a> {
    pub(super) clock: &'a Clock<'a>,
    pub(super) demand: &'a Demand,
    pub(super) spans: &'a [Span],
    pub(super) cpu_queue_spread: f64,
}

/// Sums over a stage's requests: of the chance of a wait, of its mean, and of its mean square.
fn met(stage: &LockingStage, waits: &[LockWaits], own: f64) -> [f64; 3] {
    let mut sums = [0.0; 3];
    for requests in &stage.requests {
        let LockWaits { shared, exclusive, crowding } = &waits[requests.class];
        // Behind an earlier lock with few items, only as many can line up as it has.
        // The requester's `own` share of the load is out of its way already.
        let kept_out = (requests.kept_out - own).max(0.0) / (1.0 - own).max(1e-9);
        let (met, shorter) = (requests.met * (1.0 - kept_out), 1.0 / (1.0 + kept_out * crowding));
        for (count, wait) in [(requests.shared * met, shared), (requests.exclusive * met, exclusive)] {
            sums = [
                sums[0] + count * wait.chance,
                sums[1] + count * shorter * wait.mean,
                sums[2] + count * shorter * shorter * wait.second_moment(),
            ];
        }
    }
    sums
}

fn ratio([held, blocked]: [f64; 2]) -> f64 {
    if held > blocked { held / (held - blocked) } else { 1.0 }
}
