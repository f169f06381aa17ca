//! The chance that an independently referenced block is resident, under each policy.
//!
//! | Policy | Chance, without dirty blocks |
//! |---|---|
//! | LRU | a/(a+v) (1 - exp(-(a+v)T)) |
//! | RANDOM | a/(a + v + 1/T) |
//! | FIFO | aτ/(1 + aτ), with τ = (1 - exp(-vT))/v |
//! | a clock | the same, with τ multiplied by the turns that the block stays |

use txcast_system::{ClockWeights, OnHit, Policy, Pool};

use super::class::Class;
use super::clock::{Counter, FirstTurn, Turn};
use super::gclock::{Hand, memoryless_stay};
use super::root::{FOREVER, cut_short, happens};

/// Gauss-Legendre points on 0..1, each as its weight and its place.
const FIRST_TURNS: [(f64, f64); 4] = [
    (0.173_927_423, 0.069_431_844),
    (0.326_072_577, 0.330_009_478),
    (0.326_072_577, 0.669_990_522),
    (0.173_927_423, 0.930_568_156),
];

/// What one block goes through.
#[derive(Clone, Copy, Debug)]
pub(super) struct Block {
    /// a.
    pub(super) rate: f64,
    /// v.
    pub(super) invalidation: f64,
    /// The share of the visits that dirty it.
    pub(super) update: f64,
    pub(super) ring_rate: f64,
    pub(super) counter: Counter,
}

impl Block {
    /// A block of `class`, with the references of its scan taken as independent visits.
    pub(super) fn new(pool: &Pool, class: &Class, scan_rate: f64) -> Self {
        let (weights, on_hit) = match pool.policy {
            Policy::ClockSweep => (ClockWeights::CLOCK_SWEEP, OnHit::Increment),
            _ => (class.weights, pool.on_hit),
        };
        let rate = class.rate + scan_rate;
        let own = if scan_rate > 0.0 { class.rate / rate } else { 1.0 };
        let counter = Counter { weights, on_hit, pins: 1.0 + own * (class.pins - 1.0), bursts: None };
        Self { rate, invalidation: class.invalidation, update: own * class.update, ring_rate: class.ring_rate, counter }
    }

    /// A block that is only read, one reference at a time.
    pub(super) fn plain(rate: f64, invalidation: f64) -> Self {
        let counter = Counter { weights: ClockWeights::default(), on_hit: OnHit::Reset, pins: 1.0, bursts: None };
        Self { rate, invalidation, update: 0.0, ring_rate: 0.0, counter }
    }

    /// The chance that it is resident in a pool that never evicts.
    pub(super) fn ceiling(&self) -> f64 {
        if self.rate > 0.0 { self.rate / (self.rate + self.invalidation) } else { 0.0 }
    }
}

/// A policy, and the state of the pool besides T.
#[derive(Clone, Copy, Debug)]
pub(super) struct Eviction {
    pub(super) policy: Policy,
    /// W: how long a dirty block is locked. 0 where none is.
    pub(super) dirty_time: f64,
    /// The share of the loads that go into an invalidated frame, at any distance from a clock's hand.
    pub(super) reused: f64,
    pub(super) hand: Hand,
}

impl Eviction {
    pub(super) fn is_clock(&self) -> bool {
        matches!(self.policy, Policy::Gclock | Policy::ClockSweep)
    }

    /// The chance that `block` is resident, where T is `time`.
    #[inline]
    pub(super) fn presence(&self, block: &Block, time: f64) -> f64 {
        if block.rate <= 0.0 || time >= FOREVER {
            return block.ceiling();
        }
        let locked = self.dirty_time > 0.0 && block.update > 0.0;
        let stay = match self.policy {
            Policy::Lru | Policy::Optimal if locked => return self.locked_lru(block, time),
            Policy::Lru | Policy::Optimal => return lru(block, time),
            Policy::Random if locked => return self.locked_random(block, time),
            Policy::Random => time / (1.0 + block.invalidation * time),
            Policy::Fifo if locked => self.locked_fifo_stay(block, time),
            Policy::Fifo if self.hand == Hand::Memoryless => time / (1.0 + block.invalidation * time),
            Policy::Fifo => cut_short(time, block.invalidation),
            Policy::Gclock | Policy::ClockSweep if locked => self.locked_clock_stay(block, time),
            Policy::Gclock | Policy::ClockSweep if self.hand == Hand::Memoryless => memoryless_stay(block, time),
            Policy::Gclock | Policy::ClockSweep => self.clock_stay(block, time),
        };
        let odds = (block.rate * stay).min(FOREVER);
        odds / (1.0 + odds)
    }

    /// How long a block stays that is created dirty and never visited again.
    pub(super) fn stay_of_new(&self, counter: &Counter, time: f64) -> f64 {
        match self.policy {
            Policy::Lru | Policy::Fifo | Policy::Optimal => time.max(self.dirty_time),
            Policy::Random => time + self.dirty_time,
            Policy::Gclock | Policy::ClockSweep => {
                self.skipped_after_load(time) + time * (counter.load_count() + 1.0 - 0.5 * self.reused)
            }
        }
    }

    fn clock_stay(&self, block: &Block, time: f64) -> f64 {
        if self.reused == 0.0 {
            return cut_short(time, block.invalidation) * block.counter.turns(self.turn(block, time));
        }
        self.clock_stay_from(block, time, &[(1.0, block.counter.pins, time)])
    }

    /// The stay of a block whose first turn is not like the others. Each of `loads` is a chance, the references that
    /// the block begins with, and the length of its first turn if it is loaded just behind the hand.
    pub(super) fn clock_stay_from(&self, block: &Block, time: f64, loads: &[(f64, f64, f64)]) -> f64 {
        let mut first = Vec::with_capacity(5 * loads.len());
        let mut first_stay = 0.0;
        for &(chance, pins, length) in loads {
            // A frame that was invalidated lies anywhere on the clock.
            let anywhere = FIRST_TURNS.map(|(weight, part)| (self.reused * weight, part * time));
            for (weight, length) in anywhere.into_iter().chain([(1.0 - self.reused, length)]).filter(|way| way.0 > 0.0)
            {
                first.push(FirstTurn { chance: chance * weight, pins, turn: self.turn(block, length) });
                first_stay += chance * weight * cut_short(length, block.invalidation);
            }
        }
        first_stay + cut_short(time, block.invalidation) * block.counter.turns_after(&first, self.turn(block, time))
    }

    #[inline]
    fn turn(&self, block: &Block, time: f64) -> Turn {
        Turn {
            visits: self.hand.visits(block.rate, time),
            weak_hits: block.ring_rate * time,
            invalidations: block.invalidation * time,
        }
    }
}

#[inline]
pub(super) fn lru(block: &Block, time: f64) -> f64 {
    let Block { rate, invalidation, ring_rate, .. } = *block;
    let events = (rate + invalidation + ring_rate) * time;
    if ring_rate > 0.0 {
        // A ring's hit moves a block to the top like any other, but its miss loads nothing.
        let loaded = rate * happens(events);
        return loaded / (loaded + invalidation + (rate + ring_rate) * (-events).exp());
    }
    block.ceiling() * happens(events)
}
