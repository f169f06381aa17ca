//! The three-part Bradford-Zipf law of Casas and Sevcik (1989), section 4.

use txcast_system::BradfordZipf;

/// R(n), as [`BradfordZipf`] defines it, for a given number of items.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Bradford {
    /// The ranks p, q and N.
    pub(super) ranks: [f64; 3],
    /// The shares P and Q.
    shares: [f64; 2],
    /// b, the curvature of the core.
    power: f64,
}

impl Bradford {
    pub(super) fn new(points: &BradfordZipf, items: f64) -> Self {
        let ranks = [points.core.size, points.linear.size, points.productive.min(1.0)].map(|size| size * items);
        let power = if ranks[0] > 1.0 { (points.core.access / points.first).ln() / ranks[0].ln() } else { 1.0 };
        Self { ranks, shares: [points.core.access, points.linear.access], power }
    }

    /// R(to) - R(from), part by part so that nothing cancels.
    pub(super) fn between(&self, from: f64, to: f64) -> f64 {
        let ([p, q, n], [core, linear]) = (self.ranks, self.shares);
        let part = |low: f64, high: f64, rise: &dyn Fn(f64, f64) -> f64| {
            let (a, b) = (from.max(low), to.min(high));
            if a < b { rise(a, b) } else { 0.0 }
        };
        part(0.0, p, &|a, b| core * (b / p).powf(self.power) * -(self.power * ((a - b) / b).ln_1p()).exp_m1())
            + part(p, q, &|a, b| (linear - core) * ((b - a) / a).ln_1p() / (q / p).ln())
            + part(q, n, &|a, b| (1.0 - linear) * (q / a) * ((b - a) / b) / (1.0 - q / n))
    }
}
