//! A first-come queue whose customers come straight back for more.
//!
//! **Purpose:** M/M/K takes all bursts as alike, and M/G/K takes each as a Poisson arrival. A transaction's bursts
//! differ, and most follow another at once; they form *runs* that end at an I/O, a pause or the commit.
//!
//! **Method:** two waits, for the burst that starts a run and for one inside it. The first sees the time average. The
//! second follows from the conservation of work, which is that of an M/G/1 queue of whole runs. The result is
//! Pollaczek-Khinchine without feedback, and the product form for bursts that are all alike.

/// Sums over the exponential bursts of an average transaction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bursts {
    /// How many start a run, and how many others there are.
    pub count: [f64; 2],
    /// Likewise, of their means.
    pub work: [f64; 2],
    /// Likewise, of the work left in the run when each starts.
    pub work_left: [f64; 2],
    /// Of each mean squared.
    pub squares: f64,
    /// Of each mean times the work left.
    pub weighted_left: f64,
}

/// For the burst that starts a run and for one inside it: the burst length with which M/M/K gives its wait.
pub type BurstWaits = [f64; 2];

impl Bursts {
    /// Adds `weight` times `other`.
    pub fn add(&mut self, other: &Self, weight: f64) {
        for i in 0..2 {
            self.count[i] += weight * other.count[i];
            self.work[i] += weight * other.work[i];
            self.work_left[i] += weight * other.work_left[i];
        }
        self.squares += weight * other.squares;
        self.weighted_left += weight * other.weighted_left;
    }

    /// The effective burst lengths at a utilization from 0 to 1.
    pub fn waits(&self, utilization: f64) -> BurstWaits {
        let ([first, inside], [first_left, inside_left]) = (self.work, self.work_left);
        let all = first + inside;
        if all <= 0.0 {
            return [0.0; 2];
        }
        if inside_left <= 1e-9 * first_left {
            return [self.squares / all; 2];
        }
        // (1 - ρ·first/all) w₁ - ρ·(inside/all) w₂ = (1 - ρ) squares/all, and Σ work_left·w = weighted_left.
        let (own, other) = (1.0 - utilization * first / all, utilization * inside / all);
        let starting = ((1.0 - utilization) * self.squares / all * inside_left + other * self.weighted_left)
            / (own * inside_left + other * first_left);
        [starting, ((self.weighted_left - first_left * starting) / inside_left).max(0.0)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bursts_that_are_alike_have_the_product_form() {
        // One run of three bursts of 2.
        let bursts =
            Bursts { count: [1.0, 2.0], work: [2.0, 4.0], work_left: [6.0, 6.0], squares: 12.0, weighted_left: 24.0 };
        assert!(bursts.waits(0.8).iter().all(|wait| (wait - 2.0).abs() < 1e-12));
    }

    #[test]
    fn lone_bursts_wait_as_pollaczek_and_khinchine_say() {
        // Bursts of 1 and 9: E[S²] / 2E[S] = 82 / 10.
        let bursts =
            Bursts { count: [2.0, 0.0], work: [10.0, 0.0], work_left: [10.0, 0.0], squares: 82.0, weighted_left: 82.0 };
        assert_eq!(bursts.waits(0.5)[0], 8.2);
    }
}
