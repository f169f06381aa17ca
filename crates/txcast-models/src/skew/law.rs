//! A skew over a given number of items.

use txcast_system::{Skew, Slice};

use super::bradford::Bradford;
use super::zipf::Zipf;

/// How accesses fall on items that are ranked from the hottest to the coldest. Every query takes constant time.
///
/// ```
/// use txcast_models::skew::Law;
/// use txcast_system::Skew;
///
/// // The weights are 1, 1/2 and 1/3.
/// let law = Law::new(&Skew::Zipf { exponent: 1.0 }, 3.0);
/// assert!((law.share_of_hottest(1.0 / 3.0) - 6.0 / 11.0).abs() < 1e-12);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Law {
    items: f64,
    shape: Shape,
    /// The weight of all the items.
    total: f64,
}

#[derive(Clone, Debug, PartialEq)]
enum Shape {
    Uniform,
    Zipf(Zipf),
    Steps(Vec<Stretch>),
    Bradford(Bradford),
}

/// Ranks that are equally hot.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Stretch {
    from: f64,
    to: f64,
    per_item: f64,
}

impl Law {
    /// The law over `items` items, rounded to a whole number of at least 1.
    pub fn new(skew: &Skew, items: f64) -> Self {
        let items = items.round().max(1.0);
        let shape = match skew {
            _ if items == 1.0 => Shape::Uniform,
            Skew::Zipf { exponent } if *exponent > 0.0 => Shape::Zipf(Zipf::new(*exponent)),
            Skew::Partitions(slices) if slices.iter().any(|slice| (slice.access - slice.size).abs() > 1e-12) => {
                Shape::Steps(stretches(slices, items))
            }
            Skew::BradfordZipf(points) => Shape::Bradford(Bradford::new(points, items)),
            _ => Shape::Uniform,
        };
        let mut law = Self { items, shape, total: 1.0 };
        law.total = law.whole_items(0.0, items);
        law
    }

    /// How many items it ranks.
    pub fn items(&self) -> f64 {
        self.items
    }

    /// Whether every item is as likely as any other.
    pub fn is_uniform(&self) -> bool {
        self.shape == Shape::Uniform
    }

    /// The share of the accesses that goes to the hottest `fraction` of the items. It is linear inside an item.
    pub fn share_of_hottest(&self, fraction: f64) -> f64 {
        self.share_between(0.0, fraction)
    }

    /// The share of the accesses that goes to the items between two fractions of the ranks. Unlike a difference of
    /// [`Self::share_of_hottest`], it keeps its digits far out in the tail.
    pub fn share_between(&self, from: f64, to: f64) -> f64 {
        let [from, to] = [from, to].map(|fraction| snap(fraction.clamp(0.0, 1.0) * self.items));
        if from >= to {
            return 0.0;
        }
        let item = |rank: f64| self.whole_items(rank.floor(), rank.floor() + 1.0);
        let part = |rank: f64, width: f64| if width > 0.0 { width * item(rank) } else { 0.0 };
        let (first, last) = (from.ceil(), to.floor());
        let weight = if first > last {
            part(from, to - from)
        } else {
            part(from, first - from) + self.whole_items(first, last) + part(to, to - last)
        };
        (weight / self.total).min(1.0)
    }

    /// Whether the rate changes from each rank to the next, and not only at [`Self::corners`].
    pub(super) fn is_curved(&self) -> bool {
        matches!(self.shape, Shape::Zipf(_) | Shape::Bradford(_))
    }

    /// The ranks at which the formula changes.
    pub(super) fn corners(&self) -> Vec<f64> {
        match &self.shape {
            Shape::Uniform | Shape::Zipf(_) => Vec::new(),
            Shape::Steps(stretches) => stretches.iter().map(|stretch| stretch.to).collect(),
            Shape::Bradford(bradford) => bradford.ranks.map(snap).to_vec(),
        }
    }

    fn whole_items(&self, from: f64, to: f64) -> f64 {
        match &self.shape {
            Shape::Uniform => to - from,
            Shape::Zipf(zipf) => zipf.sum(from, to),
            Shape::Steps(stretches) => {
                stretches.iter().map(|s| s.per_item * (to.min(s.to) - from.max(s.from)).max(0.0)).sum()
            }
            Shape::Bradford(bradford) => bradford.between(from, to),
        }
    }
}

fn stretches(slices: &[Slice], items: f64) -> Vec<Stretch> {
    let total: f64 = slices.iter().map(|slice| slice.size).sum();
    let (mut size, mut from) = (0.0, 0.0);
    let stretch = |slice: &Slice| {
        size += slice.size;
        let to = snap(size / total * items);
        let per_item = if to > from { slice.access / (to - from) } else { 0.0 };
        Stretch { from: std::mem::replace(&mut from, to), to, per_item }
    };
    slices.iter().map(stretch).collect()
}

/// Undoes the rounding error in a fraction times a count, so that 10% of 30 items ends on an item's edge.
pub(super) fn snap(rank: f64) -> f64 {
    let whole = rank.round();
    if (rank - whole).abs() <= 8.0 * f64::EPSILON * whole { whole } else { rank }
}
