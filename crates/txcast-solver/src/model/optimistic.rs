//! One round of optimistic concurrency control: the aborts of first runs and reruns, and what reruns must read again.

use txcast_layers::references::{Stage, Touch, TouchKind};
use txcast_models::contention::Commits;
use txcast_system::{Policy, System};

use super::Outcome;
use super::locks::{LockingStage, Locks};
use super::timeline::Span;
use crate::buffering::{Fate, PoolState, Traffic};

/// A run that succeeds more rarely than this never does.
const HOPELESS: f64 = 1e-9;
/// Between a visit and its repeat, the transaction itself reads about this share of an average one's blocks.
const OWN_MISSES: f64 = 0.5;

/// From a stage's accesses to the end of the steps, in a first run and in a rerun.
pub(super) type Windows = [Span; 2];

/// Fills `windows` from the stages of a first run and of a rerun, and gives the rerun's whole span.
pub(super) fn open_windows(stages: &[LockingStage], runs: [&[Span]; 2], windows: &mut [Windows]) -> Span {
    let mut rest = Span::default();
    for (run, spans) in runs.into_iter().enumerate() {
        rest = Span::default();
        let mut locking = stages.iter().zip(&mut *windows).rev().peekable();
        for (i, span) in spans.iter().enumerate().rev() {
            if let Some((stage, window)) = locking.next_if(|(stage, _)| stage.stage == i) {
                window[run] = rest;
                window[run].add(span, stage.work_left());
            }
            rest.add(span, 1.0);
        }
    }
    rest
}

/// The writers of one item of each class, for each transaction a second over all nodes.
#[derive(Clone, Copy, Default)]
pub(super) struct Writers {
    count: f64,
    /// Sums over them: of the fixed part of their window with their commit, and of their commit.
    pub(super) gaps: f64,
    commits: f64,
}

pub(super) fn add_writers(
    writers: &mut [Writers],
    locks: &Locks,
    stages: &[LockingStage],
    windows: &[Windows],
    share: f64,
    commit: Span,
) {
    for (stage, [_, rerun]) in stages.iter().zip(windows) {
        for requests in &stage.requests {
            let count = share * requests.exclusive / locks.classes[requests.class].items;
            let sum = &mut writers[requests.class];
            sum.count += count;
            sum.gaps += count * (rerun.fixed + commit.fixed);
            sum.commits += count * commit.mean;
        }
    }
}

/// Sets a transaction's aborts and reruns, among others that commit at `rate`. It gives the class that dooms it most.
pub(super) fn validate(
    stages: &[LockingStage],
    windows: &[Windows],
    writers: &[Writers],
    rate: f64,
    backoff: f64,
    outcome: &mut Outcome,
) -> (f64, usize) {
    // Logarithms of means over the choice of items: of s₁, s₂, 1/s₂ and s₁/s₂, the chances that each run survives.
    // A rerun takes the same items again, so one that chose a hot item keeps failing.
    let mut logs = [0.0; 4];
    let mut spreads = [0.0; 2];
    let (mut worst, mut repeated) = ((0.0, 0), 0.0);
    for (stage, windows) in stages.iter().zip(windows) {
        let mut excess = [0.0; 4];
        for requests in &stage.requests {
            let Writers { count, gaps, commits } = writers[requests.class];
            let item = Commits { rate: rate * count, gap: gaps / count };
            let [first, rerun] = windows.map(|window| item.survival(window.mean + commits / count).max(HOPELESS));
            let weight = (requests.shared + requests.exclusive) * requests.met / stage.count;
            for (excess, figure) in excess.iter_mut().zip([first, rerun, 1.0 / rerun, first / rerun]) {
                *excess += weight * (figure - 1.0);
            }
            // A rerun that comes back to the item before the commit that doomed it has ended is doomed again.
            let (lap, early) =
                (backoff + outcome.rerun.mean, commits / count - backoff - outcome.rerun.mean + windows[1].mean);
            if early > 0.0 {
                let laps = (0.5 + 0.5 * early / lap.max(0.01 * early)).max(1.0);
                repeated += stage.count * weight * (item.rate * early).min(1.0 - first) * laps;
            }
            if weight * (1.0 - first) > worst.0 {
                worst = (weight * (1.0 - first), requests.class);
            }
        }
        let stage_logs = excess.map(|excess| stage.count * excess.max(HOPELESS - 1.0).ln_1p());
        logs.iter_mut().zip(stage_logs).for_each(|(log, stage_log)| *log += stage_log);
        for run in 0..2 {
            spreads[run] -= stage_logs[run] * windows[run].variance / windows[run].mean.powi(2).max(1e-300);
        }
    }
    // A window that varies is survived more often than its mean would be. This takes it as gamma distributed.
    let gains = [0, 1]
        .map(|run| if spreads[run] > 1e-12 { -logs[run] * (1.0 - spreads[run].ln_1p() / spreads[run]) } else { 0.0 });
    outcome.abort = -(logs[0] + gains[0]).exp_m1();
    let reruns = (logs[2] - gains[1]).min(-HOPELESS.ln()).exp() * -(logs[3] + gains[0] - logs[2]).exp_m1();
    outcome.reruns = reruns.max(outcome.abort) + repeated;
    worst
}

/// What decides how many blocks a transaction's reruns find gone.
pub(super) struct Rereads<'a> {
    pub(super) system: &'a System,
    pub(super) outcome: &'a Outcome,
    /// Transactions a second on one node.
    pub(super) rate: f64,
}

/// One class of blocks, as a rerun meets it.
pub(super) struct Blocks<'a> {
    pub(super) traffic: &'a Traffic,
    pub(super) fate: &'a Fate,
    pub(super) policy: Policy,
    pub(super) pool: &'a PoolState,
}

impl Rereads<'_> {
    /// Tells `found` each touch's misses over all the reruns: after an invalidation, and after an eviction.
    pub(super) fn each<'b>(
        &self,
        stages: &[Stage],
        runs: [&[Span]; 2],
        blocks: impl Fn(usize) -> Blocks<'b>,
        mut found: impl FnMut(&Touch, f64, f64),
    ) {
        let (abort, reruns, backoff) = (self.outcome.abort, self.outcome.reruns, self.system.concurrency.backoff.0);
        let mut left = runs.map(|spans| spans.iter().map(|span| span.mean).sum::<f64>());
        let rerun = left[1];
        for (i, stage) in stages.iter().enumerate() {
            let visits: f64 = stage.touches.iter().map(|touch| touch.visits).sum();
            // A block is there once it has been read, so on average for the stage's later visits.
            let [first, again] = [0, 1].map(|run| left[run] - runs[run][i].mean * (0.5 + 0.5 / visits.max(1.0)));
            let [held_first, held_again] =
                [0, 1].map(|run| left[run] - runs[run][i].mean * (0.5 - 0.5 / visits.max(1.0)));
            let until_reread = reruns * (backoff + rerun - held_again);
            // An update that conflicts always brings a rerun. Any other counts only if there is one anyway.
            let conflicting = held_first + reruns * held_again + until_reread;
            let incidental = abort * first + (reruns - abort) * again + until_reread;
            for touch in &stage.touches {
                let blocks = blocks(touch.class);
                let exposure = touch.conflict_share * conflicting + (1.0 - touch.conflict_share) * incidental;
                let updates = blocks.traffic.invalidations * self.rate * exposure / reruns;
                // Others on this node bring a busy block back first.
                let invalid =
                    blocks.traffic.invalidations / (blocks.traffic.distinct + blocks.traffic.invalidations).max(1e-300);
                let invalidated = if updates > 0.0 { invalid * -(-updates / invalid).exp_m1() } else { 0.0 };
                let evicted = blocks.evicted_within(OWN_MISSES + self.rate * incidental / reruns, touch);
                found(touch, reruns * touch.distinct * invalidated, reruns * touch.visits * evicted);
            }
            left = [0, 1].map(|run| left[run] - runs[run][i].mean);
        }
    }
}

impl Blocks<'_> {
    /// The chance that a block is gone `gap` transactions after its visit.
    fn evicted_within(&self, gap: f64, touch: &Touch) -> f64 {
        let (turns, at_random) = (gap / self.pool.horizon, self.fate.evicted);
        let chance = match (touch.kind, self.policy) {
            (TouchKind::Scan(_), _) => return self.fate.scan_miss,
            (_, Policy::Optimal) => 1.0,
            (_, Policy::Random) => turns / (1.0 + turns),
            // A block that was hit stands anywhere in the line, and one that was read at its end.
            (_, Policy::Fifo) => turns * (1.0 - at_random) + flushed(gap, self.pool.stay),
            (_, Policy::Lru | Policy::Gclock | Policy::ClockSweep) => flushed(gap, self.pool.stay),
        };
        chance.min(at_random)
    }
}

/// The chance that the transactions within a mean of `gap` come to more than `stay`.
fn flushed(gap: f64, stay: f64) -> f64 {
    // Their number is Poisson, and the time itself varies by about a third. A logistic curve stands for the normal one.
    let excess = (gap - stay) / (0.7 * gap + (gap / 3.0).powi(2)).sqrt();
    if excess < -10.0 { 0.0 } else { 1.0 / (1.0 + (-1.7 * excess).exp()) }
}
