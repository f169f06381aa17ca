//! Seeded choices of round values.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(super) struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.0.random::<f64>() < probability
    }

    pub(super) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.whole(0, choices.len() as u64 - 1) as usize].clone()
    }

    /// Both ends included.
    pub(super) fn whole(&mut self, from: u64, to: u64) -> u64 {
        self.0.random_range(from..=to)
    }

    pub(super) fn between(&mut self, from: f64, to: f64) -> f64 {
        two_digits(self.0.random_range(from..to))
    }

    /// As likely in each octave as in any other.
    pub(super) fn scale(&mut self, from: f64, to: f64) -> f64 {
        two_digits(self.0.random_range(from.ln()..to.ln()).exp())
    }

    pub(super) fn count(&mut self, from: f64, to: f64) -> u64 {
        self.scale(from, to).round() as u64
    }

    pub(super) fn micros(&mut self, from: f64, to: f64) -> String {
        format!("{}us", self.scale(from, to))
    }

    /// A size between two shares of `whole` blocks.
    pub(super) fn blocks(&mut self, whole: u64, from: f64, to: f64) -> String {
        format!("{} blocks", self.count(whole as f64 * from, whole as f64 * to).max(50))
    }
}

pub(super) fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
