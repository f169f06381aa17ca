//! The integrated model: buffer hits, contention and queues, solved together for one load.

mod ceilings;
mod cpu;
mod crowd;
mod demands;
mod disks;
mod fixed_point;
mod locking;
mod locks;
mod log;
mod optimistic;
mod round;
mod runs;

mod timeline;
mod work;

use std::rc::Rc;

use txcast_layers::references::References;
use txcast_models::queue::Wait;
use txcast_spec::Problem;
use txcast_system::figures::{Convergence, Termination, TimeBreakdown};
use txcast_system::{Protocol, System};

pub(crate) use ceilings::Limiter;
use cpu::CpuQueue;
use crowd::Crowd;
pub(crate) use crowd::{Clients, Drive};
pub(crate) use demands::Demand;
use disks::DiskQueue;
use fixed_point::Limits;
use locking::Locking;
use locks::Locks;
use log::LogQueue;
pub(crate) use timeline::{Clock, Span};
pub(crate) use work::{DiskWork, Work};

use crate::buffering::Buffering;

/// An open 2PL system collapses at this conflict ratio, though its mean values may still have a fixed point.
/// Mönkeberg and Weikum (1992) found it nearly the same for all workloads.
pub(crate) const THRASHING_RATIO: f64 = 1.3;

/// How one class of the mix fares.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    pub(crate) time: TimeBreakdown,
    /// The chance that its first run is aborted.
    pub(crate) abort: f64,
    pub(crate) reruns: f64,
    /// The misses of all its reruns, as a multiple of its first run's.
    pub(crate) reloaded: f64,
    /// One rerun, without the backoff.
    pub(crate) rerun: Span,
    /// How many of its lock requests wait, and for how long in all.
    pub(crate) lock_waits: f64,
    pub(crate) blocked: Wait,
}

/// The queues, as the last round found them.
#[derive(Clone, Default)]
pub(crate) struct Stations {
    pub(crate) cpu: CpuQueue,
    pub(crate) disks: Vec<DiskQueue>,
    pub(crate) log: LogQueue,
    /// The other transactions a second on a node, whose reads one may have to wait for.
    pub(super) neighbours: f64,
}

/// How exact a solution must be.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Precision {
    /// For figures that are shown.
    Full,
    /// For one probe of a search.
    Probe,
}

/// A system, and the solution for the last load that it was given.
#[derive(Clone)]
pub(crate) struct Model<'a> {
    pub(crate) system: &'a System,
    pub(crate) references: &'a References,

    pub(crate) locks: Rc<Locks>,
    pub(crate) buffering: Buffering,
    pub(crate) demands: Vec<Demand>,
    /// The blocks of each class that reruns bring back, as `buffering` has them.
    reloads: Vec<f64>,

    pub(crate) stations: Stations,
    pub(crate) locking: Locking,
    pub(crate) outcomes: Vec<Outcome>,
    crowd: Crowd,
    /// The mean response time: at the load, and of a transaction alone.
    pub(crate) response: f64,
    pub(crate) alone: f64,
    /// The least rate at which anything is always busy.
    ceiling: f64,

    /// The last fixed point, from which the next search starts.
    state: Vec<f64>,
    time_unit: f64,
    /// For each transaction: its stages in a first run and a rerun, and its windows. For each class, its writers.
    spans: Vec<[Vec<Span>; 2]>,
    windows: Vec<Vec<optimistic::Windows>>,
    writers: Vec<optimistic::Writers>,
}

impl<'a> Model<'a> {
    /// The system without a load.
    pub(crate) fn new(system: &'a System, references: &'a References) -> Result<Self, Problem> {
        let buffering = Buffering::new(system, references)?;
        let locks = Rc::new(Locks::of(system, references));
        let mut model = Self {
            system,
            references,
            demands: demands::of(system, references, &buffering),
            buffering,
            reloads: vec![0.0; references.blocks.len()],
            stations: Stations { disks: vec![DiskQueue::default(); system.disks.len()], ..Stations::default() },
            locking: Locking::new(&locks),
            outcomes: vec![Outcome::default(); system.transactions.len()],
            crowd: Crowd::default(),
            response: 0.0,
            alone: 0.0,
            ceiling: f64::INFINITY,
            state: Vec::new(),
            time_unit: 1.0,
            spans: references
                .transactions
                .iter()
                .map(|stages| [(); 2].map(|()| vec![Span::default(); stages.len()]))
                .collect(),
            windows: locks.stages.iter().map(|stages| vec![Default::default(); stages.len()]).collect(),
            writers: vec![Default::default(); locks.classes.len()],
            locks,
        };
        model.time_first_runs(|_, _, _| {});
        model.alone = model
            .demands
            .iter()
            .zip(&model.outcomes)
            .map(|(demand, outcome)| demand.share * outcome.time.total())
            .sum();
        model.response = model.alone;
        model.time_unit = if model.alone > 0.0 { model.alone } else { 1.0 };
        model.state = vec![0.0; model.state_size()];
        Ok(model)
    }

    /// The protocol, if anything can conflict.
    pub(crate) fn contention(&self) -> Protocol {
        if self.locks.classes.is_empty() { Protocol::None } else { self.system.concurrency.protocol }
    }

    /// Transactions a second over all nodes, in the last solution.
    pub(crate) fn rate(&self) -> f64 {
        self.crowd.rate
    }

    /// The flushes that an average transaction waits for.
    pub(crate) fn flushes_wanted(&self) -> f64 {
        f64::from(self.system.costs.commit_ios)
            * self.demands.iter().map(|demand| demand.share * demand.writes).sum::<f64>()
    }

    /// Solves for `drive`, starting from the last solution. After a failure, the figures mean nothing.
    pub(crate) fn solve(&mut self, drive: Drive, precision: Precision) -> Result<Convergence, Problem> {
        /// The buffer feels the load only faintly, through reruns and checkpoints.
        const PASSES: usize = 40;
        const ROUNDS: u32 = 200;
        let rising = matches!(drive, Drive::Open(_));
        let tolerance = if precision == Precision::Full { 1e-7 } else { 1e-3 };
        let limits = Limits { tolerance, rounds: ROUNDS, rising };
        let mut convergence = Convergence::default();
        let mut state = self.state.clone();
        let mut rate = Crowd::new(drive, state[0] * self.time_unit, self.alone, self.ceiling).rate;
        for _ in 0..PASSES {
            let checkpoints_queue = self.write_back_for_queues(rate);
            let first_runs: f64 = self.demands.iter().map(|demand| demand.share * demand.whole().cpu).sum();
            let cores = f64::from(self.system.nodes) * self.system.cpu.cores;
            runs::group(self.system, &mut self.demands, drive.most(self.alone) * first_runs / cores);
            let (termination, rounds) =
                fixed_point::solve(&mut state, limits, |state, next| self.round(drive, state, next));
            convergence.iterations += rounds;
            let thrashes = self.locking.feedback_ratio() > THRASHING_RATIO;
            convergence.termination = match termination {
                Termination::Converged if thrashes && rising => Termination::Diverged,
                Termination::IterationLimit if thrashes => Termination::Diverged,
                // Clients drift only slowly between two stations that are both nearly full.
                Termination::IterationLimit if !rising => continue,
                other => other,
            };
            if convergence.termination != Termination::Converged {
                return Ok(convergence);
            }
            self.state.clone_from(&state);
            let rate_moved = checkpoints_queue && (self.rate() / rate - 1.0).abs() > 10.0 * tolerance;
            rate = self.rate();
            if !(self.reload(precision)? || rate_moved) || (precision == Precision::Probe && rising) {
                return Ok(convergence);
            }
        }
        convergence.termination = Termination::IterationLimit;
        Ok(convergence)
    }

    /// Lets the buffer see the blocks that reruns bring back. It tells whether that changed anything.
    fn reload(&mut self, precision: Precision) -> Result<bool, Problem> {
        if self.contention() != Protocol::Optimistic || self.system.nodes == 1 {
            return Ok(false);
        }
        let mut reloads = vec![0.0; self.reloads.len()];
        for (i, demand) in self.demands.iter().enumerate() {
            self.reread(i, self.rate(), |touch, invalidated, _| reloads[touch.class] += demand.share * invalidated);
        }
        let change: f64 = reloads.iter().zip(&self.reloads).map(|(new, old)| (new - old).abs()).sum();
        let misses: f64 = self.demands.iter().map(|demand| demand.share * demand.missing.fetches).sum();
        if change <= misses * if precision == Precision::Full { 3e-5 } else { 1e-2 } {
            return Ok(false);
        }
        self.buffering = self.buffering.with_reloads(self.system, self.references, &reloads)?;
        self.demands = demands::of(self.system, self.references, &self.buffering);
        self.reloads = reloads;
        Ok(true)
    }

    /// The blocks of each class written for an average transaction, at `rate` over all nodes.
    pub(crate) fn writes(&self, rate: f64) -> impl Iterator<Item = f64> + '_ {
        self.buffering.writes(self.system, self.references, rate / f64::from(self.system.nodes))
    }

    /// Gives each disk its writes at `rate`.
    fn write_back(&mut self, rate: f64) {
        let mut disks = std::mem::take(&mut self.stations.disks);
        disks.iter_mut().for_each(|disk| disk.writes = 0.0);
        for (class, writes) in self.references.blocks.iter().zip(self.writes(rate)) {
            disks[self.system.files[class.file].disk].writes += writes;
        }
        self.stations.disks = disks;
    }

    /// The same, if any disk queues. It tells whether the rate matters to that.
    fn write_back_for_queues(&mut self, rate: f64) -> bool {
        let queues = self.system.disks.iter().any(|disk| disk.count.is_some());
        if queues {
            // At a rate so high that checkpoints never come, only evictions and commits write.
            self.write_back(1e30);
            self.stations.disks.iter_mut().for_each(|disk| disk.prompt_writes = disk.writes);
            self.write_back(rate);
        }
        queues && self.system.checkpoint_interval.is_some()
    }

    /// Adds to a solution what does not feed back into it: deadlocks, writes, and a closed load's wait at a ceiling.
    pub(crate) fn finish(&mut self, limiter: Option<Limiter>) {
        let rate = self.rate();
        if let Some(clients) = self.crowd.clients {
            let held_back = (clients.total / rate - clients.think - self.response).max(0.0);
            for outcome in &mut self.outcomes {
                *match limiter {
                    Some(Limiter::Cpu) => &mut outcome.time.cpu_queue,
                    Some(Limiter::Disk(_)) => &mut outcome.time.disk_queue,
                    _ if self.system.concurrency.protocol == Protocol::Optimistic => &mut outcome.time.reruns,
                    _ => &mut outcome.time.lock_waits,
                } += held_back;
            }
            self.response += held_back;
        }
        if self.contention() == Protocol::TwoPhaseLocking {
            self.locking.find_deadlocks(&self.locks, &self.demands, rate * self.crowd.others(), &mut self.outcomes);
        }
        self.carry(rate);
    }

    /// Takes the solution as that for `rate`, as it is for the transactions inside a `max_concurrency`.
    pub(crate) fn carry(&mut self, rate: f64) {
        let (own, background) = cpu::cpu_demand(&self.demands, &self.outcomes);
        self.stations.cpu.busy = (rate / f64::from(self.system.nodes) * (own + background)).min(self.system.cpu.cores);
        self.stations.log.flush_rate *= if self.crowd.rate > 0.0 { (rate / self.crowd.rate).min(1.0) } else { 0.0 };
        self.crowd.rate = rate;
        self.stations.load_disks(self.system, &self.demands, &self.outcomes);
        self.write_back(rate);
    }
}
