//! The processors of one node.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use txcast_system::{Cpu, Scheduling};

use super::Servers;

#[derive(Clone, Debug)]
pub(crate) enum Processors {
    /// Whole cores, first come first served.
    Queue(Servers),
    TimeSliced(TimeSliced),
}

/// Bursts that run side by side, and slow down when there are more of them than cores.
#[derive(Clone, Debug)]
pub(crate) struct TimeSliced {
    cores: f64,
    /// The most bursts that run at once.
    places: usize,
    /// The work that a burst would have got if it had run since the processors were last idle.
    progress: f64,
    updated: f64,
    /// The bits of the progress at which each burst ends, and its owner. Background work has none.
    running: BinaryHeap<Reverse<(u64, Option<u32>)>>,
    waiting: VecDeque<(f64, Option<u32>)>,
    busy: f64,
}

impl Processors {
    /// With `extensions`, a burst may turn out to be longer when it ends, so no one's start is known in advance.
    pub(crate) fn new(cpu: Cpu, extensions: bool) -> Self {
        let places = match cpu.scheduling {
            Scheduling::Fcfs if cpu.cores.fract() == 0.0 && !extensions => {
                return Self::Queue(Servers::new(Some(cpu.cores as usize)));
            }
            Scheduling::Fcfs => cpu.cores.ceil() as usize,
            Scheduling::Shared => usize::MAX,
        };
        let (running, waiting) = Default::default();
        Self::TimeSliced(TimeSliced {
            cores: cpu.cores,
            places,
            progress: 0.0,
            updated: 0.0,
            running,
            waiting,
            busy: 0.0,
        })
    }

    /// The work done since the last call.
    pub(crate) fn take_busy_time(&mut self, now: f64) -> f64 {
        match self {
            Self::Queue(servers) => servers.take_busy_time(now),
            Self::TimeSliced(cpu) => {
                cpu.catch_up(now);
                std::mem::take(&mut cpu.busy)
            }
        }
    }
}

impl TimeSliced {
    pub(crate) fn add(&mut self, now: f64, work: f64, owner: Option<u32>) {
        self.catch_up(now);
        if self.running.len() < self.places && self.waiting.is_empty() {
            self.start(work, owner);
        } else {
            self.waiting.push_back((work, owner));
        }
    }

    /// Ends the burst that is due `now`, and gives its owner. Its place stays free until [`Self::fill_place`].
    pub(crate) fn finish(&mut self, now: f64) -> Option<u32> {
        self.catch_up(now);
        let Reverse((_, owner)) = self.running.pop()?;
        if self.running.is_empty() {
            self.progress = 0.0;
        }
        owner
    }

    /// Lets the first who waits take the place of the burst that has just ended, unless its owner has kept it.
    pub(crate) fn fill_place(&mut self) {
        if let Some((work, next)) = self.waiting.pop_front_if(|_| self.running.len() < self.places) {
            self.start(work, next);
        }
    }

    /// When the next burst ends, unless another comes first. Infinity if there is none.
    pub(crate) fn next_end(&self) -> f64 {
        let Some(Reverse((end, _))) = self.running.peek() else { return f64::INFINITY };
        self.updated + (f64::from_bits(*end) - self.progress).max(0.0) / self.speed()
    }

    /// Starts a burst at once, in a place that is free.
    pub(crate) fn start(&mut self, work: f64, owner: Option<u32>) {
        self.running.push(Reverse(((self.progress + work).to_bits(), owner)));
    }

    fn speed(&self) -> f64 {
        (self.cores / self.running.len() as f64).min(1.0)
    }

    fn catch_up(&mut self, now: f64) {
        if !self.running.is_empty() {
            let work = (now - self.updated) * self.speed();
            self.progress += work;
            self.busy += work * self.running.len() as f64;
        }
        self.updated = now;
    }
}
