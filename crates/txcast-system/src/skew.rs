//! How unevenly items are picked.

/// A law over items ranked from the hottest to the coldest. It holds for any number of items.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Skew {
    /// Every item is as likely as any other.
    #[default]
    Uniform,
    /// The item of rank `i`, counted from 1, is picked in proportion to `i^-exponent`.
    Zipf {
        /// Above 0.
        exponent: f64,
    },
    /// Consecutive stretches of ranks, each uniform, hottest first. Sizes add up to 1, and so do accesses.
    ///
    /// An item that straddles a boundary gets its part of both stretches.
    Partitions(Vec<Slice>),
    /// The three-part law of Casas and Sevcik.
    BradfordZipf(BradfordZipf),
}

/// A share of the items, and the share of the accesses that goes to them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slice {
    /// Above 0, up to 1.
    pub size: f64,
    /// From 0 to 1.
    pub access: f64,
}

/// The four points that fix R(n), the share of the accesses that goes to the `n` hottest items.
///
/// With p, q and N the ranks of `core`, `linear` and `productive` (their sizes times the number of items, not
/// rounded), and P and Q the accesses of the first two:
///
/// - up to p, `R(n) = A n^b`, where `b` makes R(p) = P. Where p is 1 or less, R rises linearly to P instead;
/// - up to q, `R(n) = P + (Q - P) ln(n/p) / ln(q/p)`;
/// - up to N, `R(n) = Q + (1 - Q) (1 - q/n) / (1 - q/N)`. This is the paper's drop, `1 - e^(q-n)`, on the
///   logarithmic axis of its figure. In plain ranks it would be over within five items, whatever N is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BradfordZipf {
    /// A: the share of the accesses that goes to the hottest item. Above 0 and below P.
    pub first: f64,
    /// Where the curved core ends. Both figures are cumulative.
    pub core: Slice,
    /// Where the straight part ends. Both figures are cumulative, and above the core's.
    pub linear: Slice,
    /// The share of the items that are accessed at all. Above `linear.size`.
    pub productive: f64,
}
