//! Random references, played against a real buffer.

use std::collections::{HashMap, VecDeque};

use rand::RngExt;
use rand_distr::Distribution;
use rand_distr::weighted::WeightedAliasIndex;
use rand_xoshiro::Xoshiro256PlusPlus;
use txcast_cache::Buffer;
use txcast_models::buffer::{Class, solve};
use txcast_system::{Locality, Pool};

use crate::support::rng;

/// Hits and references.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally(f64, f64);

impl Tally {
    pub(crate) fn add(&mut self, hit: bool) {
        (self.0, self.1) = (self.0 + f64::from(u8::from(hit)), self.1 + 1.0);
    }

    pub(crate) fn ratio(self) -> f64 {
        self.0 / self.1
    }
}

#[derive(Clone, Copy)]
enum Event {
    Visit(usize),
    Invalidation(usize),
    Ring(usize),
    Scan(usize),
}

/// One node's buffer. The other nodes are a stream of invalidations.
pub(crate) struct Replay<'a> {
    pub(crate) buffer: Buffer,
    classes: &'a [Class],
    events: Vec<Event>,
    choice: WeightedAliasIndex<f64>,
    rng: Xoshiro256PlusPlus,
    dirty_limit: Option<usize>,
    /// The dirty blocks, each with its place in `writes`, which also has some that were invalidated since.
    dirty: HashMap<u64, u64>,
    writes: VecDeque<(u64, u64)>,
    serial: u64,
    last: u64,
    pub(crate) visits: Vec<Tally>,
    pub(crate) scanned: Vec<Tally>,
    pub(crate) loads: f64,
}

impl<'a> Replay<'a> {
    pub(crate) fn new(pool: &Pool, classes: &'a [Class], scans: &[f64], seed: u64) -> Self {
        let of_class = |(i, class): (usize, &Class)| {
            [
                (Event::Visit(i), class.rate),
                (Event::Invalidation(i), class.invalidation),
                (Event::Ring(i), class.ring_rate),
            ]
            .map(|(event, rate)| (event, rate * class.blocks))
        };
        let of_scans = scans.iter().enumerate().map(|(i, &rate)| (Event::Scan(i), rate));
        let (events, rates) = classes.iter().enumerate().flat_map(of_class).chain(of_scans).unzip();
        Self {
            buffer: Buffer::new(pool.policy, pool.on_hit, pool.frames, seed).expect("the policy replaces blocks"),
            classes,
            events,
            choice: WeightedAliasIndex::new(rates).expect("something happens"),
            rng: rng(seed),
            dirty_limit: pool.dirty_limit.map(|limit| (limit.0 * pool.frames as f64) as usize),
            dirty: HashMap::new(),
            writes: VecDeque::new(),
            serial: 0,
            last: 0,
            visits: Vec::new(),
            scanned: Vec::new(),
            loads: 0.0,
        }
    }

    /// A buffer that has been warmed, and then measured over `events` events.
    pub(crate) fn measured(pool: &Pool, classes: &'a [Class], scans: &[f64], events: u32) -> Self {
        let mut replay = Self::new(pool, classes, scans, 1);
        replay.run(events / 4);
        replay.run(events);
        replay
    }

    /// Plays on, with fresh tallies.
    pub(crate) fn run(&mut self, events: u32) {
        self.visits = vec![Tally::default(); self.classes.len()];
        self.scanned = self.visits.clone();
        for _ in 0..events {
            match self.events[self.choice.sample(&mut self.rng)] {
                Event::Visit(class) => self.visit(class),
                Event::Invalidation(class) => {
                    let key = self.draw(class);
                    if self.buffer.invalidate(key).is_some() && self.dirty_limit.is_some() {
                        self.dirty.remove(&key);
                    }
                }
                Event::Ring(class) => {
                    let key = self.draw(class);
                    self.buffer.frame_of(key).into_iter().for_each(|frame| self.buffer.weak_hit(frame));
                }
                Event::Scan(scan) => self.scan(scan),
            }
        }
    }

    /// Of all visits. One that creates a block is a hit.
    pub(crate) fn hit_ratio(&self) -> f64 {
        self.visits.iter().fold(Tally::default(), |sum, tally| Tally(sum.0 + tally.0, sum.1 + tally.1)).ratio()
    }

    fn draw(&mut self, class: usize) -> u64 {
        (class as u64) << 40 | self.rng.random_range(0..self.classes[class].blocks as u64)
    }

    fn visit(&mut self, index: usize) {
        self.serial += 1;
        let key = match self.classes[index].locality {
            _ if self.classes[index].new_blocks => (index as u64) << 40 | self.serial,
            Locality::Repeats(repeat) if self.rng.random_bool(repeat.0) => self.last,
            _ => self.draw(index),
        };
        let index = (key >> 40) as usize;
        let class = &self.classes[index];
        self.last = key;
        let access = self.buffer.access(key, class.weights);
        self.visits[index].add(access.hit || class.new_blocks);
        self.loads += f64::from(u8::from(!access.hit));
        if class.pins > 1.0 {
            let pins = class.pins as u32 + u32::from(self.rng.random_bool(class.pins.fract()));
            (1..pins).for_each(|_| self.buffer.hit(access.frame, class.weights));
        }
        if let Some(limit) = self.dirty_limit
            && self.rng.random_bool(class.update)
            && !self.dirty.contains_key(&key)
        {
            self.buffer.lock(access.frame);
            self.dirty.insert(key, self.serial);
            self.writes.push_back((key, self.serial));
            self.write_down_to(limit);
        }
    }

    fn write_down_to(&mut self, limit: usize) {
        while self.dirty.len() > limit
            && let Some((key, serial)) = self.writes.pop_front()
        {
            if self.dirty.get(&key) == Some(&serial) {
                self.dirty.remove(&key);
                self.buffer.unlock(self.buffer.frame_of(key).expect("a dirty block is resident"));
            }
        }
    }

    fn scan(&mut self, scan: usize) {
        for (index, class) in self.classes.iter().enumerate().filter(|(_, class)| class.scan == Some(scan)) {
            for block in 0..class.blocks as u64 {
                self.scanned[index].add(self.buffer.access((index as u64) << 40 | block, class.weights).hit);
            }
        }
    }
}

/// The model's hit ratio less the real buffer's, for each class that is visited and each that is scanned.
pub(crate) fn errors(pool: &Pool, classes: &[Class], scans: &[f64], events: u32) -> Vec<f64> {
    let real = Replay::measured(pool, classes, scans, events);
    let model = solve(pool, classes, scans).expect("the model fits");
    let mut errors = Vec::new();
    for (i, class) in classes.iter().enumerate() {
        errors.extend((class.rate > 0.0 && !class.new_blocks).then(|| model.classes[i].hit - real.visits[i].ratio()));
        errors.extend(class.scan.map(|_| model.classes[i].scan_hit - real.scanned[i].ratio()));
    }
    errors
}
