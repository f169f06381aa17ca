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
pub(super) const MOST_INCREMENTS: u32 = 10_000;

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
}

impl Counter {
    /// The expected number of turns that a block begins, from its load just behind the hand.
    pub(super) fn turns(&self, turn: Turn) -> f64 {
        self.with_chain(turn, |chain| self.over_loads(|count| chain.turns_from(count)))
    }

    /// The expected number of whole turns that a block begins after a first turn of its own, `first`.
    pub(super) fn turns_after(&self, first: &[(f64, Turn)], turn: Turn) -> f64 {
        self.with_chain(turn, |chain| {
            let after = |&(chance, first): &(f64, Turn)| {
                chance * (-first.invalidations).exp() * self.over_loads(|count| self.after_turn(count, first, chain))
            };
            first.iter().map(after).sum()
        })
    }

    /// The mean count that the first visit leaves.
    pub(super) fn load_count(&self) -> f64 {
        self.over_loads(f64::from)
    }

    /// The mean of a function of that count.
    pub(super) fn over_loads(&self, of: impl Fn(u32) -> f64) -> f64 {
        let (fewer, chance) = self.split_pins();
        let count = |pins: u32| self.raised(self.weights.load, pins - 1);
        if chance == 0.0 { of(count(fewer)) } else { (1.0 - chance) * of(count(fewer)) + chance * of(count(fewer + 1)) }
    }

    /// The lesser number of pins, and the chance of one more.
    fn split_pins(&self) -> (u32, f64) {
        let pins = self.pins.clamp(1.0, f64::from(self.weights.hit.min(MOST_INCREMENTS) + 2));
        (pins as u32, pins - f64::from(pins as u32))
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
        let reach = if self.on_hit == OnHit::Reset { 1 } else { self.weights.hit.saturating_sub(count).max(1) };
        let mut rises = vec![0.0; reach as usize + 1];
        let most = self.rises(turn, false, &mut rises);
        let unvisited = if count == 0 { happens(turn.weak_hits) * next(1) } else { next(count) };
        rises[0] * unvisited + (1..=most).map(|by| rises[by] * next(self.raised(count, by as u32))).sum::<f64>()
    }

    fn with_chain<R>(&self, turn: Turn, use_chain: impl FnOnce(&Chain) -> R) -> R {
        let lost = if turn.invalidations > 0.0 { happens(turn.invalidations) } else { 0.0 };
        let top = self.weights.hit as usize;
        if self.on_hit == OnHit::Reset {
            return use_chain(&Chain::Reset { turn, lost, hit: self.weights.hit });
        }
        let mut small = [0.0; 24];
        let mut large = Vec::new();
        let room = 3 * (top.max(1) + 1);
        let scratch = small.get_mut(..room).unwrap_or_else(|| {
            large.resize(room, 0.0);
            &mut large
        });
        let descents = self.descents(turn, lost, scratch);
        use_chain(&Chain::Increment { lost, descents })
    }

    /// Fills `rises[n]` with the chance that a turn's visits raise a count by `n`, by Panjer's recursion. The last
    /// place that it fills, which it returns, takes all greater rises too.
    fn rises(&self, turn: Turn, from_zero: bool, rises: &mut [f64]) -> usize {
        let (fewer, chance) = self.split_pins();
        let (fewer, x) = (fewer as usize, turn.visits);
        let (of_fewer, of_more) = (x * fewer as f64 * (1.0 - chance), x * (fewer + 1) as f64 * chance);
        rises[0] = (-x).exp();
        let mut rest = 1.0 - rises[0];
        let mut most = 1;
        while most + 1 < rises.len() && rest > 1e-14 {
            let before = |pins: usize| most.checked_sub(pins).map_or(0.0, |n| rises[n]);
            rises[most] = (of_fewer * before(fewer) + of_more * before(fewer + 1)) / most as f64;
            rest -= rises[most];
            most += 1;
        }
        rises[most] = rest.max(0.0);
        if from_zero && turn.weak_hits > 0.0 {
            // A weak hit counts only if it comes before the turn's first visit.
            for n in (0..most).rev() {
                let visits = n as f64 / self.pins;
                let first = if n == 0 { 1.0 } else { turn.weak_hits / (turn.weak_hits + visits + 1.0) };
                let moved = rises[n] * if n == 0 { happens(turn.weak_hits) } else { first };
                rises[n + 1] += moved;
                rises[n] = if n == 0 { (-x - turn.weak_hits).exp() } else { rises[n] - moved };
            }
        }
        most
    }

    /// For each count below the hit weight, the expected turns until it is one lower, or the block is invalidated.
    ///
    /// A count falls by only one at a time, so after a rise it must come down through every count between.
    fn descents<'a>(&self, turn: Turn, lost: f64, scratch: &'a mut [f64]) -> &'a [f64] {
        let top = self.weights.hit.max(1) as usize;
        let (rises, rest) = scratch.split_at_mut(top + 1);
        // `returns[c]`: the turns to come down from a count that was raised to `c`, to the count being worked on.
        let (returns, descents) = rest.split_at_mut(top + 1);
        // With a hit weight of 0, only a weak hit raises a count.
        let turn = if self.weights.hit == 0 { Turn { visits: 0.0, ..turn } } else { turn };
        let mut most = self.rises(turn, false, rises);
        for count in (0..top).rev() {
            if count == 0 && turn.weak_hits > 0.0 {
                most = self.rises(turn, true, rises);
            }
            let away: f64 = (2..=most).map(|by| rises[by] * returns[(count + by).min(top)]).sum();
            let round = 1.0 + (1.0 - lost) * away;
            let descent = (round / ((1.0 - lost) * rises[0] + lost * round)).min(MOST_TURNS);
            descents[count] = descent;
            for turns in &mut returns[count + 1..=(count + most + 1).min(top)] {
                *turns += (1.0 - lost * *turns).max(0.0) * descent;
            }
        }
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
