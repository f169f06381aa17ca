//! Sums of `i^-s` over any stretch of ranks, in constant time.

/// Ranks up to this one are summed term by term.
const HEAD: usize = 16;

/// The weights `i^-s` of Zipf's law, not yet divided by their total.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Zipf {
    exponent: f64,
    head: [f64; HEAD],
}

impl Zipf {
    pub(super) fn new(exponent: f64) -> Self {
        Self { exponent, head: std::array::from_fn(|i| ((i + 1) as f64).powf(-exponent)) }
    }

    /// The sum over the ranks `from + 1 ..= to`, both whole.
    pub(super) fn sum(&self, from: f64, to: f64) -> f64 {
        let (first, last) = (from.min(HEAD as f64) as usize, to.min(HEAD as f64) as usize);
        let mut sum: f64 = self.head[first..last].iter().sum();
        let mut rank = from.max(HEAD as f64);
        // Euler-Maclaurin needs terms that change slowly from one rank to the next.
        while rank < to && (rank < 4.0 * self.exponent || to - rank == 1.0) {
            rank += 1.0;
            let term = rank.powf(-self.exponent);
            if term <= sum * 1e-19 {
                return sum;
            }
            sum += term;
        }
        if rank < to { sum + self.euler_maclaurin(rank + 0.5, to - rank) } else { sum }
    }

    /// The midpoint form, over `start .. start + width`. The integral is written as a product, because the difference
    /// of its two ends would cancel for a narrow stretch, and for an exponent near 1.
    fn euler_maclaurin(&self, start: f64, width: f64) -> f64 {
        let s = self.exponent;
        let span = (width / start).ln_1p();
        let growth = if s == 1.0 { span } else { ((1.0 - s) * span).exp_m1() / (1.0 - s) };
        let first = s / 24.0 / start * (-(s + 1.0) * span).exp_m1();
        let third = 7.0 / 5760.0 * s * (s + 1.0) * (s + 2.0) / start.powi(3) * (-(s + 3.0) * span).exp_m1();
        start.powf(-s) * (start * growth + first - third)
    }
}
