//! One replication: arrivals, admission, and the loop over events.

mod commit;
mod steps;
mod transaction;
mod world;

use std::collections::VecDeque;

use txcast_system::Arrivals;

use self::transaction::Transaction;
use self::world::{DiskQueue, GroupCommit, World};
use crate::Bursts;
use crate::draw::{Histories, Scratch, Workload};
use crate::machine::{Calendar, Event, Processors, Servers};
use crate::measure::Tally;
use crate::random::Random;
use crate::storage::Storage;
use crate::watch::Monitor;

/// Steps between two looks at the watcher and the limits.
const STEPS_PER_POLL: u64 = 1 << 16;
/// Commits between two counts of the resident blocks.
const COMMITS_PER_SAMPLE: u64 = 16;

/// The state that warm-up leaves, and each replication starts from.
#[derive(Clone, Debug)]
pub(crate) struct Start<'a> {
    pub(crate) storage: Storage<'a>,
    pub(crate) histories: Histories,
}

/// When a stretch of a run ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) commits: u64,
    pub(crate) steps: u64,
    /// More transactions in the system than this are an overload.
    pub(crate) population: u64,
}

/// Why a stretch of a run ended, from the least to the most serious.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum End {
    Commits,
    Steps,
    Interrupt,
    Population,
    /// Runs keep aborting, and hardly any commits.
    Stall,
}

pub(crate) struct Engine<'a> {
    world: World<'a>,
    transactions: Vec<Transaction>,
    unused: Vec<u32>,
    gates: Vec<Gate>,
    scratch: Scratch,
    /// Transactions that have arrived and not ended.
    population: u64,
    /// The time up to which the population has been added up.
    counted_to: f64,
}

/// A node's admission control.
#[derive(Clone, Default)]
struct Gate {
    running: u32,
    /// The times of arrival of those outside.
    outside: VecDeque<f64>,
}

impl<'a> Engine<'a> {
    pub(crate) fn new(workload: &'a Workload<'a>, start: Start<'a>, bursts: Bursts, random: Random) -> Self {
        let (system, nodes) = (workload.system, workload.system.nodes as usize);
        let servers = system.disks.iter().map(|disk| Servers::new(disk.count.map(|count| count as usize)));
        let world = World {
            system,
            workload,
            now: 0.0,
            calendar: Calendar::new(nodes),
            random,
            constant_bursts: bursts == Bursts::Constant,
            storage: start.storage,
            histories: start.histories,
            locks: Default::default(),
            validator: Default::default(),
            cpus: vec![Processors::new(system.cpu, system.costs.reference.0 > 0.0 && system.costs.io.0 > 0.0); nodes],
            disks: servers.map(|servers| DiskQueue { servers, backlog: VecDeque::new() }).collect(),
            logs: (0..nodes).map(|_| GroupCommit::default()).collect(),
            parked: vec![],
            aborts_since_commit: 0,
            tally: Tally::new(system, workload.layout),
        };
        let (gates, scratch) = (vec![Gate::default(); nodes], Scratch::default());
        let mut engine =
            Self { world, transactions: vec![], unused: vec![], gates, scratch, population: 0, counted_to: 0.0 };
        match system.load.arrivals {
            Arrivals::Open { rate } => engine.expect_arrival(None, 1.0 / rate.0),
            Arrivals::Closed { clients, think_time } => {
                (0..clients as usize).for_each(|client| engine.expect_arrival(Some(client % nodes), think_time.0));
            }
        }
        engine
    }

    /// Runs on until one of the limits, and gives what happened meanwhile.
    pub(crate) fn run(&mut self, limits: Limits, monitor: &Monitor) -> (Tally, End) {
        let (began, before) = (self.world.now, self.world.storage.census());
        let (mut next_poll, mut told) = (0, 0);
        let end = loop {
            let tally = &self.world.tally;
            if tally.commits >= limits.commits {
                break End::Commits;
            }
            if self.population > limits.population {
                break End::Population;
            }
            if tally.steps >= next_poll {
                next_poll = tally.steps + STEPS_PER_POLL;
                let commits = tally.commits - std::mem::replace(&mut told, tally.commits);
                if let Some(end) = self.poll(limits, monitor, commits) {
                    break end;
                }
            }
            let Some((time, event)) = self.world.calendar.next() else { break End::Stall };
            self.world.advance_to(time);
            self.handle(event);
        };
        monitor.proceed(self.world.tally.commits - told);
        (self.close_tally(began, &before), end)
    }

    pub(crate) fn now(&self) -> f64 {
        self.world.now
    }

    pub(crate) fn population(&self) -> u64 {
        self.population
    }

    /// The transactions that have been admitted and not ended.
    pub(crate) fn running(&self) -> usize {
        self.transactions.len() - self.unused.len()
    }

    /// The buffers as they are now, for another run.
    pub(crate) fn into_start(self) -> Start<'a> {
        let World { mut storage, histories, now, .. } = self.world;
        storage.restart_clock(now);
        Start { storage, histories }
    }

    /// The background writes that wait for a disk.
    pub(crate) fn backlog(&mut self) -> usize {
        self.world.disks.iter_mut().map(|disk| disk.waiting_writes(self.world.now)).sum()
    }

    /// For each transaction that waits for a lock, the segment whose lock holds it up in the end.
    pub(crate) fn causes_of_waits(&self) -> impl Iterator<Item = usize> {
        self.world.locks.causes_of_waits()
    }

    fn poll(&self, limits: Limits, monitor: &Monitor, commits: u64) -> Option<End> {
        if !monitor.proceed(commits) {
            Some(End::Interrupt)
        } else if self.has_stalled() {
            Some(End::Stall)
        } else {
            (self.world.tally.steps >= limits.steps).then_some(End::Steps)
        }
    }

    /// Clients cannot pile up, so this is how their collapse shows.
    fn has_stalled(&self) -> bool {
        let tally = &self.world.tally;
        let deadlocks: u64 = tally.classes.iter().map(|class| class.conflicts.deadlocks).sum();
        deadlocks > 2000 + 10 * tally.commits || self.world.aborts_since_commit > 100_000 + 100 * self.population
    }

    #[inline]
    fn handle(&mut self, event: Event) {
        let woken = match event {
            Event::Wake(id) => Some(id),
            Event::Arrival(node) => self.arrive(node as usize),
            Event::Flush(node) => self.world.end_flush(node as usize),
            Event::Alarm(node) => self.world.end_burst(node as usize).inspect(|&id| {
                let transaction = &mut self.transactions[id as usize];
                transaction.time.cpu_queue += self.world.now - transaction.unhindered_end;
            }),
        };
        if let Some(id) = woken
            && self.world.run(&mut self.transactions[id as usize])
        {
            self.depart(id);
        }
        if let Event::Alarm(node) = event {
            self.world.reset_alarm(node as usize);
        }
    }

    /// Enters an arrival after an exponential time, at a given node or at any.
    fn expect_arrival(&mut self, node: Option<usize>, mean: f64) {
        let world = &mut self.world;
        let node = node.map_or_else(|| world.random.below(world.system.nodes.into()) as u32, |node| node as u32);
        world.calendar.enter(world.now + world.random.exponential(mean), Event::Arrival(node));
    }

    fn arrive(&mut self, node: usize) -> Option<u32> {
        let load = self.world.system.load;
        if let Arrivals::Open { rate } = load.arrivals {
            self.expect_arrival(None, 1.0 / rate.0);
        }
        self.count_population();
        self.population += 1;
        self.world.tally.steps += 1;
        let gate = &mut self.gates[node];
        if load.max_concurrency.is_some_and(|most| gate.running >= most) {
            gate.outside.push_back(self.world.now);
            return None;
        }
        gate.running += 1;
        Some(self.admit(node, self.world.now))
    }

    fn admit(&mut self, node: usize, arrived: f64) -> u32 {
        let id = self.unused.pop().unwrap_or_else(|| {
            self.transactions.push(Transaction { id: self.transactions.len() as u32, ..Transaction::default() });
            self.transactions.len() as u32 - 1
        });
        let (transaction, world) = (&mut self.transactions[id as usize], &mut self.world);
        let class = world.workload.draw(node, true, &mut transaction.ops, &mut self.scratch, &mut world.random);
        transaction.admit(node, class, arrived, world.now);
        id
    }

    fn depart(&mut self, id: u32) {
        self.count_population();
        self.population -= 1;
        let (transaction, world) = (&mut self.transactions[id as usize], &mut self.world);
        if world.tally.commits % COMMITS_PER_SAMPLE == 0 {
            world.tally.sample(world.storage.resident());
        }
        world.tally.commits += 1;
        let class = &mut world.tally.classes[transaction.class];
        class.commit(world.now - transaction.arrived, &transaction.breakdown(world.now), &transaction.references);
        // A rare long script must not leave its memory with every place that it has passed through.
        if transaction.ops.capacity() > 4096 {
            (transaction.ops, transaction.updated) = Default::default();
        }
        let node = transaction.node;
        self.unused.push(id);
        match self.gates[node].outside.pop_front() {
            Some(arrived) => {
                let next = self.admit(node, arrived);
                self.world.calendar.enter(self.world.now, Event::Wake(next));
            }
            None => self.gates[node].running -= 1,
        }
        if let Arrivals::Closed { think_time, .. } = self.world.system.load.arrivals {
            self.expect_arrival(Some(node), think_time.0);
        }
    }

    fn count_population(&mut self) {
        let seconds = self.world.now - std::mem::replace(&mut self.counted_to, self.world.now);
        self.world.tally.present_seconds += seconds * self.population as f64;
        self.world.tally.running_seconds += seconds * self.running() as f64;
    }

    fn close_tally(&mut self, began: f64, before: &[crate::storage::Census]) -> Tally {
        self.count_population();
        let world = &mut self.world;
        let mut tally = std::mem::replace(&mut world.tally, Tally::new(world.system, world.workload.layout));
        tally.seconds = world.now - began;
        tally.cpu_seconds = world.cpus.iter_mut().map(|cpu| cpu.take_busy_time(world.now)).sum();
        for (counted, disk) in tally.disks.iter_mut().zip(&mut world.disks) {
            counted.busy_seconds = disk.servers.take_busy_time(world.now);
        }
        for ((counted, before), after) in tally.pools.iter_mut().zip(before).zip(world.storage.census()) {
            (counted.loads, counted.frames_passed) =
                (after.loads - before.loads, after.frames_passed - before.frames_passed);
        }
        tally
    }
}
