//! The number of turns of the hand for which a block stays in a clock.
//!
//! Its count is an absorbing chain. In one turn it gets Poisson visits, survives invalidation or does not, and is
//! then lowered by one, or evicted at zero. The chain is nearly singular for hot blocks, so it is solved by formulas
//! that only add and multiply positive numbers. The tests check them against a plain solution of the chain.

use txcast_system::{ClockWeights, OnHit};

use super::root::happens;

/// More turns than this are for ever.
const MOST_TURNS: f64 = 1e120;

/// The highest hit weight that increments may climb to. The work grows with it.
pub(super) const MOST_INCREMENTS: u32 = 2_000;

/// What is expected to happen to one block in one turn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Turn {
    pub(super) visits: f64,
    /// References through a ring.
    pub(super) weak_hits: f64,
    pub(super) invalidations: f64,
}

/// How one block's count moves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Counter {
    pub(super) weights: ClockWeights,
    pub(super) on_hit: OnHit,
    /// References in a visit: the whole numbers on either side of it, with this mean.
    pub(super) pins: f64,
    /// The share of the visits that bring another mean number of references instead, and that number.
    pub(super) bursts: Option<(f64, f64)>,
}

/// One way for a block's first turn to go.
#[derive(Clone, Copy, Debug)]
pub(super) struct FirstTurn {
    pub(super) chance: f64,
    /// The references that load it.
    pub(super) pins: f64,
    pub(super) turn: Turn,
}

impl Counter {
    /// The expected number of turns that a block begins, from its load just behind the hand.
    pub(super) fn turns(&self, turn: Turn) -> f64 {
        self.with_chain(turn, |chain| self.over_loads(|count| chain.turns_from(count)))
    }

    /// The expected number of whole turns that a block begins after its first.
    pub(super) fn turns_after(&self, first: &[FirstTurn], turn: Turn) -> f64 {
        self.with_chain(turn, |chain| {
            let after = |&FirstTurn { chance, pins, turn }: &FirstTurn| {
                let turns = Self { pins, ..*self }.over_loads(|count| self.after_turn(count, turn, chain));
                chance * (-turn.invalidations).exp() * turns
            };
            first.iter().map(after).sum()
        })
    }

    /// The highest count that a block can have.
    pub(super) fn highest(&self) -> u32 {
        self.weights.load.max(self.weights.hit).max(1)
    }

    /// Adds newly loaded `blocks` to the blocks with each count.
    pub(super) fn load(&self, counts: &mut [f64], blocks: f64) {
        for (pins, chance) in self.split(self.pins) {
            counts[self.raised(self.weights.load, pins - 1) as usize] += chance * blocks;
        }
    }

    /// Takes the blocks with each count through a turn and past the hand. Gives those that it evicts.
    pub(super) fn pass(&self, counts: &mut [f64], turn: Turn) -> f64 {
        let mut raised = vec![0.0; counts.len() + 1];
        let mut rises = vec![0.0; self.reach(0) + 1];
        let most = self.rises(turn, &mut rises);
        for (count, &blocks) in counts.iter().enumerate() {
            let blocks = blocks * (-turn.invalidations).exp();
            (0..=most).for_each(|by| raised[self.raised(count as u32, by as u32) as usize] += blocks * rises[by]);
        }
        let saved = raised[0] * happens(turn.weak_hits);
        raised[1] += saved;
        counts.copy_from_slice(&raised[1..]);
        raised[0] - saved
    }

    /// The mean count that the first visit leaves.
    pub(super) fn load_count(&self) -> f64 {
        self.over_loads(f64::from)
    }

    /// The mean of a function of that count.
    pub(super) fn over_loads(&self, of: impl Fn(u32) -> f64) -> f64 {
        if self.pins == 1.0 {
            return of(self.weights.load);
        }
        let count = |pins: u32| self.raised(self.weights.load, pins - 1);
        self.split(self.pins)
            .into_iter()
            .filter(|&(_, chance)| chance > 0.0)
            .map(|(pins, chance)| chance * of(count(pins)))
            .sum()
    }

    /// The whole numbers on either side of `pins`, each with its chance.
    fn split(&self, pins: f64) -> [(u32, f64); 2] {
        let pins = pins.clamp(1.0, f64::from(self.weights.hit.min(MOST_INCREMENTS) + 2));
        let more = pins - f64::from(pins as u32);
        [(pins as u32, 1.0 - more), (pins as u32 + 1, more)]
    }

    /// The most hits in a turn that make a difference to this count, or 1.
    fn reach(&self, count: u32) -> usize {
        if self.on_hit == OnHit::Reset { 1 } else { self.weights.hit.saturating_sub(count).max(1) as usize }
    }

    fn raised(&self, count: u32, hits: u32) -> u32 {
        match self.on_hit {
            OnHit::Reset if hits > 0 => self.weights.hit,
            OnHit::Increment if count < self.weights.hit => count.saturating_add(hits).min(self.weights.hit),
            _ => count,
        }
    }

    /// The turns that follow `turn`, for a block that began it at `count` and was not invalidated.
    fn after_turn(&self, count: u32, turn: Turn, chain: &Chain) -> f64 {
        let next = |count: u32| count.checked_sub(1).map_or(0.0, |count| chain.turns_from(count));
        let mut rises = vec![0.0; self.reach(count) + 1];
        let most = self.rises(turn, &mut rises);
        let unvisited = if count == 0 { happens(turn.weak_hits) * next(1) } else { next(count) };
        rises[0] * unvisited + (1..=most).map(|by| rises[by] * next(self.raised(count, by as u32))).sum::<f64>()
    }

    fn with_chain<R>(&self, turn: Turn, use_chain: impl FnOnce(&Chain) -> R) -> R {
        let lost = if turn.invalidations > 0.0 { happens(turn.invalidations) } else { 0.0 };
        let top = self.weights.hit as usize;
        if self.on_hit == OnHit::Reset {
            return use_chain(&Chain::Reset { turn, lost, hit: self.weights.hit });
        }
        // PostgreSQL's weight gets code of its own, in which the compiler unrolls every loop.
        const SWEEP: usize = ClockWeights::CLOCK_SWEEP.hit as usize;
        if top == SWEEP {
            let mut scratch = [0.0; 3 * (SWEEP + 1)];
            return use_chain(&Chain::Increment { lost, descents: self.descents(turn, lost, SWEEP, &mut scratch) });
        }
        let mut scratch = vec![0.0; 3 * (top.max(1) + 1)];
        use_chain(&Chain::Increment { lost, descents: self.descents(turn, lost, top.max(1), &mut scratch) })
    }

    /// Fills `rises[n]` with the chance that a turn's visits raise a count by `n`, by Panjer's recursion. The last
    /// place that it fills, which it returns, takes all greater rises too.
    #[inline(always)]
    fn rises(&self, turn: Turn, rises: &mut [f64]) -> usize {
        let x = turn.visits;
        rises[0] = (-x).exp();
        let mut rest = 1.0 - rises[0];
        let mut most = 1;
        let is_short = rises.len() <= 8;
        let single = self.pins == 1.0 && self.bursts.is_none();
        let flows = if single { [(1, 0.0); 4] } else { self.flows(x) };
        while most + 1 < rises.len() && (is_short || rest > 1e-14) {
            let by = |&(pins, flow): &(usize, f64)| most.checked_sub(pins).map_or(0.0, |n| flow * rises[n]);
            let flow = if single { x * rises[most - 1] } else { flows.iter().map(by).sum() };
            rises[most] = flow * (most as f64).recip();
            rest -= rises[most];
            most += 1;
        }
        rises[most] = rest.max(0.0);
        most
    }

    /// Changes `rises` to those from a count of zero, where a weak hit counts if it comes before the first visit.
    fn add_weak_hits(&self, turn: Turn, rises: &mut [f64]) {
        for by in (1..rises.len() - 1).rev() {
            let moved = rises[by] * turn.weak_hits / (turn.weak_hits + by as f64 / self.pins + 1.0);
            rises[by + 1] += moved;
            rises[by] -= moved;
        }
        rises[1] += rises[0] * happens(turn.weak_hits);
        rises[0] *= (-turn.weak_hits).exp();
    }

    /// Each number of references that a visit can bring, and the references that `visits` visits bring that way.
    fn flows(&self, visits: f64) -> [(usize, f64); 4] {
        let (bursts, burst_pins) = self.bursts.unwrap_or((0.0, 1.0));
        let flows = |pins: f64, visits: f64| {
            self.split(pins).map(|(pins, chance)| (pins as usize, visits * chance * f64::from(pins)))
        };
        let ([a, b], [c, d]) = (flows(self.pins, visits * (1.0 - bursts)), flows(burst_pins, visits * bursts));
        [a, b, c, d]
    }

    /// For each count below the hit weight, the expected turns until it is one lower, or the block is invalidated.
    ///
    /// A count falls by only one at a time, so after a rise it must come down through every count between.
    #[inline(always)]
    fn descents<'a>(&self, turn: Turn, lost: f64, top: usize, scratch: &'a mut [f64]) -> &'a [f64] {
        let (rises, rest) = scratch.split_at_mut(top + 1);
        // `returns[c]`: the turns to come down from a count that was raised to `c`, to the count being worked on.
        let (returns, descents) = rest.split_at_mut(top + 1);
        // With a hit weight of 0, only a weak hit raises a count.
        let turn = if self.weights.hit == 0 { Turn { visits: 0.0, ..turn } } else { turn };
        let most = self.rises(turn, rises);
        if rises[0] == 0.0 {
            // A block that is never idle for a turn stays until it is invalidated.
            descents.fill((1.0 / lost).min(MOST_TURNS));
            return &descents[..top];
        }
        let descend = |count: usize, rises: &[f64], returns: &[f64]| {
            let away: f64 = (2..most + 1).map(|by| rises[by] * returns[(count + by).min(top)]).sum();
            let round = 1.0 + (1.0 - lost) * away;
            (round / ((1.0 - lost) * rises[0] + lost * round)).min(MOST_TURNS)
        };
        for count in (1..top).rev() {
            descents[count] = descend(count, rises, returns);
            for turns in &mut returns[count + 1..(count + most + 1).min(top + 1)] {
                *turns += if lost > 0.0 { (1.0 - lost * *turns).max(0.0) } else { 1.0 } * descents[count];
            }
        }
        if turn.weak_hits > 0.0 {
            self.add_weak_hits(turn, &mut rises[..most + 1]);
        }
        descents[0] = descend(0, rises, returns);
        &descents[..top]
    }
}

/// The solved chain of one block. `lost` is the chance of an invalidation in a turn.
enum Chain<'a> {
    Reset { turn: Turn, lost: f64, hit: u32 },
    Increment { lost: f64, descents: &'a [f64] },
}

impl Chain<'_> {
    /// The expected number of turns that a block begins, from the start of one with this count.
    fn turns_from(&self, count: u32) -> f64 {
        match *self {
            Self::Reset { turn, lost, hit } => {
                let events = turn.visits + turn.invalidations;
                // Each idle turn at zero is the last one unless a weak hit comes. This is -ln of the chance that one is.
                let weak = if turn.weak_hits > 0.0 { (turn.weak_hits.exp_m1() * happens(events)).ln_1p() } else { 0.0 };
                let idle = |turns: f64| if turns > 0.0 { turns * events + weak } else { 0.0 };
                let ended = lost + (1.0 - lost) * happens(turn.visits) * (-idle(f64::from(hit))).exp();
                let limit = f64::from(count) + turn.weak_hits.exp();
                (if events > 0.0 { happens(idle(f64::from(count) + 1.0)) / ended } else { limit }).min(MOST_TURNS)
            }
            Self::Increment { lost, descents } => {
                let below = (count as usize + 1).min(descents.len());
                let above = (count as usize + 1 - below) as f64;
                let start = if lost > 0.0 && above > 0.0 { happens(-above * (-lost).ln_1p()) / lost } else { above };
                descents[..below].iter().rev().fold(start, |turns, more| turns + (1.0 - lost * turns).max(0.0) * more)
            }
        }
    }
}
