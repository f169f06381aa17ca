//! A limit on the transactions that run at once, with a queue before it.
//!
//! **Method:** the system behind the limit is one server whose rate depends on the number inside, taken from closed
//! solutions. That makes a birth-death chain, which is exact for processors alone.

use super::Wait;

/// A term this far below the sum no longer changes it.
const NEGLIGIBLE: f64 = 1e-16;

/// The steady state before and behind a limit.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Admitted {
    /// Completions in a unit of time.
    pub throughput: f64,
    /// The mean number inside.
    pub inside: f64,
    /// The wait before the limit, for exponential times inside.
    pub wait: Wait,
}

/// With `n` inside or waiting, `arrivals(n)` come and `completions(min(n, limit))` leave in a unit of time.
///
/// `arrivals` must not rise with `n`, nor `completions` fall. A `steady` rate of arrivals goes on for ever, and must
/// be below `completions(limit)`.
pub fn admit(limit: f64, steady: bool, arrivals: impl Fn(f64) -> f64, completions: impl Fn(f64) -> f64) -> Admitted {
    let full_rate = completions(limit);
    let ratio = |n: f64| arrivals(n) / if n + 1.0 < limit { completions(n + 1.0) } else { full_rate };
    let mut beyond = 1.0;
    while ratio(beyond) > 1.0 {
        beyond *= 2.0;
    }
    let (mut mode, mut high) = (0.0, beyond);
    while mode < high {
        let middle = ((mode + high) / 2.0_f64).floor();
        if ratio(middle) > 1.0 { mode = middle + 1.0 } else { high = middle }
    }

    let mut sums = Sums::default();
    let (mut n, mut chance) = (mode, 1.0);
    while n > 0.0 && chance > NEGLIGIBLE {
        n -= 1.0;
        chance /= ratio(n);
        sums.add(chance, n.min(limit), arrivals(n), (n + 1.0 - limit).max(0.0));
    }
    (n, chance) = (mode, 1.0);
    while chance > NEGLIGIBLE {
        if steady && n >= limit {
            sums.add_geometric_tail(chance, ratio(n), limit, arrivals(n));
            break;
        }
        sums.add(chance, n.min(limit), arrivals(n), (n + 1.0 - limit).max(0.0));
        chance *= ratio(n);
        n += 1.0;
    }
    let (chance, turns) = (sums.waiting / sums.arrivals, sums.turns / sums.arrivals);
    let spread = if turns > 0.0 { sums.turns_squared / sums.arrivals * chance / (turns * turns) - 1.0 } else { 1.0 };
    Admitted {
        throughput: sums.arrivals / sums.total,
        inside: sums.inside / sums.total,
        wait: Wait { mean: turns / full_rate, chance, spread: spread.max(0.0) },
    }
}

/// Sums over the states. An arrival's *turns* are the completions that it has to wait for.
#[derive(Default)]
struct Sums {
    total: f64,
    inside: f64,
    arrivals: f64,
    waiting: f64,
    turns: f64,
    turns_squared: f64,
}

impl Sums {
    fn add(&mut self, chance: f64, inside: f64, arrivals: f64, turns: f64) {
        self.total += chance;
        self.inside += chance * inside;
        self.arrivals += chance * arrivals;
        self.waiting += chance * arrivals * f64::from(turns > 0.0);
        self.turns += chance * arrivals * turns;
        self.turns_squared += chance * arrivals * turns * (turns + 1.0);
    }

    /// All states from the limit on, each `ratio` times as likely as the one before.
    fn add_geometric_tail(&mut self, first: f64, ratio: f64, limit: f64, arrivals: f64) {
        let (chance, turns) = (first / (1.0 - ratio), 1.0 / (1.0 - ratio));
        self.add(chance, limit, arrivals, turns);
        // The wait is then exponential, so its square is twice the mean's.
        self.turns_squared += chance * arrivals * turns * (turns - 1.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_of_two_before_a_delay_is_the_queue_with_two_servers() {
        let admitted = admit(2.0, true, |_| 1.8, |inside| inside);
        // M/M/2 at ρ = 0.9 waits ρ² / (1 - ρ²).
        assert!((admitted.wait.mean - 0.81 / 0.19).abs() < 1e-9);
        assert!((admitted.inside - 1.8).abs() < 1e-9 && (admitted.wait.spread - 1.0).abs() < 1e-9);
    }

    #[test]
    fn clients_before_a_full_limit_wait_as_littles_law_says() {
        let admitted = admit(4.0, false, |n| (1000.0 - n).max(0.0), |inside| inside / 0.02);
        assert!((admitted.throughput - 200.0).abs() < 1e-6);
        assert!((admitted.wait.mean - (1000.0 / 200.0 - 1.02)).abs() < 1e-6);
    }
}
