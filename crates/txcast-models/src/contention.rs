//! Conflicts on one row or block, under locking and under validation.
//!
//! Both are written for one item with the traffic that all transactions bring to it, so that they hold for a row
//! that is hardly ever contended and for one that is a queue. Where conflicts are rare they become the mean-value
//! 2PL model and equation 7 of Dan, Dias and Yu.

use crate::queue::{Servers, Wait, closed_wait};

/// The locks of one mode on one item: sums over the requests in a unit of time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Holds {
    /// How many.
    pub rate: f64,
    /// Of the time for which each is held. It is the mean number held.
    pub time: f64,
    /// Of that time squared.
    pub square: f64,
}

impl Holds {
    /// Adds requests at `rate` whose holds have this mean and variance.
    pub fn add(&mut self, rate: f64, mean: f64, variance: f64) {
        self.rate += rate;
        self.time += rate * mean;
        self.square += rate * (mean * mean + variance);
    }
}

/// One item's lock, granted in order of arrival.
///
/// A writer's turn is the wait for the readers before it to finish, and then its own hold. The writers' turns form an
/// M/G/1 queue, in which readers wait too but take no time.
#[derive(Clone, Copy, Debug)]
pub struct LockQueue {
    /// The writers' turns.
    turns: Holds,
    /// The wait of a writer for readers.
    drain: Wait,
}

/// What a request for a lock meets.
#[derive(Clone, Copy, Debug, Default)]
pub struct LockWaits {
    /// A shared request.
    pub shared: Wait,
    /// An exclusive one.
    pub exclusive: Wait,
    /// The wait in the queue, in writers' turns.
    pub crowding: f64,
}

impl LockQueue {
    /// `others` is the share of the readers that are not the requester itself: below 1 only among few clients.
    pub fn new(exclusive: Holds, shared: Holds, others: f64) -> Self {
        let readers = shared.time * others;
        let drain = if readers > 0.0 {
            // The longest of n remaining times grows as ln n (Johnson, 1990).
            let mean = shared.square / (2.0 * shared.time) * readers.ln_1p();
            Wait { mean, chance: -(-readers).exp_m1(), spread: residual_spread(shared) }
        } else {
            Wait::NONE
        };
        let turns = Holds {
            rate: exclusive.rate,
            time: exclusive.time + exclusive.rate * drain.mean,
            square: exclusive.square + 2.0 * exclusive.time * drain.mean + exclusive.rate * drain.second_moment(),
        };
        Self { turns, drain }
    }

    /// The share of the time in which a writer has its turn. At 1 the item can take no more.
    pub fn utilization(&self) -> f64 {
        self.turns.time
    }

    /// Under Poisson arrivals, by Pollaczek-Khinchine and Takács. It needs a utilization below 1.
    pub fn open(&self) -> LockWaits {
        self.with_queue(self.poisson_wait(1.0))
    }

    fn poisson_wait(&self, others: f64) -> Wait {
        let busy = self.turns.time * others;
        let spread = busy + (1.0 - busy) * residual_spread(self.turns);
        Wait { mean: self.turns.square * others / (2.0 * (1.0 - busy)), chance: busy, spread }
    }

    /// Among `clients` that each finish a transaction every `cycle`, on one of `items` like this.
    ///
    /// `visits` is the exclusive requests of a transaction over all those items, and `last_wait` the wait of each
    /// that `cycle` includes.
    pub fn closed(&self, clients: f64, cycle: f64, items: f64, visits: f64, last_wait: f64) -> LockWaits {
        /// Below this utilization an item does not notice that the clients are few, but for the requester's absence.
        const LIGHT: f64 = 0.01;
        let Holds { rate, time, square } = self.turns;
        let light = || self.poisson_wait((1.0 - 1.0 / clients).max(0.0));
        if time <= LIGHT {
            return self.with_queue(light());
        }
        let service = time / rate;
        // A client that holds several at once is a client of as many separate groups.
        let queues = Servers::Separate((items / visits.max(1.0)).max(1.0));
        let away = (cycle / visits.min(1.0) - service - last_wait).max(0.0);
        let variability = (square * rate / (2.0 * time * time)).max(0.5);
        let mut wait = closed_wait(clients, away, service, variability, queues);
        if time < 2.0 * LIGHT {
            // No jump between the two, or a fixed point could fall into it.
            wait.mean += (2.0 - time / LIGHT) * (light().mean - wait.mean);
        }
        // The scaled queue is exponential, which a lone holder's remaining time is not.
        wait.spread = wait.spread.min(wait.chance + (1.0 - wait.chance) * residual_spread(self.turns));
        self.with_queue(wait)
    }

    fn with_queue(&self, queue: Wait) -> LockWaits {
        let drain = self.drain;
        let (mean, chance) = (queue.mean + drain.mean, queue.chance + drain.chance * (1.0 - queue.chance));
        let square = queue.second_moment() + drain.second_moment() + 2.0 * queue.mean * drain.mean;
        let spread = if mean > 1e-100 { (square * chance / (mean * mean) - 1.0).max(0.0) } else { 1.0 };
        let crowding = if self.turns.time > 0.0 { queue.mean * self.turns.rate / self.turns.time } else { 0.0 };
        LockWaits { shared: queue, exclusive: Wait { mean, chance, spread }, crowding }
    }
}

/// The squared coefficient of variation of a hold's remaining time.
///
/// Holds that vary little are taken as symmetric, as those of locks taken in turn are, and the others as gamma.
fn residual_spread(holds: Holds) -> f64 {
    if holds.time <= 1e-100 {
        return 1.0;
    }
    let spread = (holds.square / holds.time * (holds.rate / holds.time) - 1.0).max(0.0);
    let third_moment = 1.0 + 3.0 * spread + 2.0 * spread * spread * spread.min(1.0);
    4.0 * third_moment / (3.0 * (1.0 + spread).powi(2)) - 1.0
}

/// The commits that write one item, under optimistic concurrency control.
#[derive(Clone, Copy, Debug, Default)]
pub struct Commits {
    /// In a unit of time.
    pub rate: f64,
    /// The least time between two: a writer's window, in which any other commit would have doomed it.
    pub gap: f64,
}

impl Commits {
    /// The chance that none of them falls in a window of this length.
    pub fn survival(self, window: f64) -> f64 {
        let free = (1.0 - self.rate * self.gap).max(0.0);
        if window <= self.gap {
            (1.0 - self.rate * window).max(0.0)
        } else if free > 0.0 {
            free * (-self.rate * (window - self.gap) / free).exp()
        } else {
            0.0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn constant(rate: f64, hold: f64) -> Holds {
        Holds { rate, time: rate * hold, square: rate * hold * hold }
    }

    #[test]
    fn a_row_with_constant_holds_is_the_m_d_1_queue() {
        let wait = LockQueue::new(constant(0.6, 1.0), Holds::default(), 1.0).open().exclusive;
        assert!((wait.mean - 0.75).abs() < 1e-12);
        // Takács: 2W² + λS³ / 3(1 - ρ).
        assert!((wait.second_moment() - (2.0 * 0.75 * 0.75 + 0.5)).abs() < 1e-12);
    }

    #[test]
    fn rare_conflicts_need_a_writer_on_one_side() {
        let (held, writes) = (1e-5, 0.3);
        let waits = LockQueue::new(constant(held * writes, 1.0), constant(held * (1.0 - writes), 1.0), 1.0).open();
        let chance = writes * waits.exclusive.chance + (1.0 - writes) * waits.shared.chance;
        assert!((chance / (held * (1.0 - 0.7 * 0.7)) - 1.0).abs() < 1e-4);
    }

    #[test]
    fn commits_without_a_gap_are_poisson_and_a_full_item_lets_none_through() {
        assert!((Commits { rate: 2.0, gap: 0.0 }.survival(0.5) - (-1.0_f64).exp()).abs() < 1e-15);
        assert_eq!(Commits { rate: 2.0, gap: 0.5 }.survival(0.5), 0.0);
    }
}
