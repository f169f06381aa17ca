//! How the law by which a lookup picks its values falls on the blocks or rows that it reaches.

use txcast_models::skew::{Law, Spread};
use txcast_system::{Order, Skew, Slice};

/// A law, and where its items lie in a space.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Picking {
    pub(super) skew: Skew,
    pub(super) items: f64,
    pub(super) spread: Spread,
}

impl Picking {
    pub(super) const UNIFORM: Self = Self { skew: Skew::Uniform, items: 1.0, spread: Spread::Clustered };
}

/// Values picked in one order, each with a run of rows.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) skew: &'a Skew,
    pub(super) order: Order,
    pub(super) run: f64,
    /// The rows of the table, or of one node's part.
    pub(super) rows: f64,
}

/// Cells, which are blocks or rows, in some order of the same table.
#[derive(Clone, Copy)]
pub(super) struct Target {
    /// `None` for rows, which need no order but their rank.
    pub(super) order: Option<Order>,
    /// How many cells hold the source's rows.
    pub(super) cells: f64,
    /// The different cells that one run reaches.
    pub(super) per_pick: f64,
}

pub(super) fn picking(source: Source<'_>, target: Target) -> Picking {
    if *source.skew == Skew::Uniform {
        return Picking::UNIFORM;
    }
    let items = (source.rows / source.order.group as f64).floor().max(1.0);
    let same_order = target.order.is_some_and(|order| order.id == source.order.id);
    let same_ranks = same_order || !(source.order.regrouped || target.order.is_some_and(|order| order.regrouped));
    // A run that goes well beyond its value reaches a cell from more values than have rows in it.
    let reached_from = target.per_pick * items / target.cells;
    let spills = source.run > 1.5 * source.order.group as f64 && target.per_pick >= 2.0;
    let in_rank_order = target.order.is_none_or(|order| !order.scattered);
    let (skew, spread) = match target.order {
        _ if same_ranks && in_rank_order && !spills => (source.skew.clone(), Spread::Clustered),
        _ if same_ranks && in_rank_order && !source.order.scattered => {
            (smeared(source.skew, items, source.run / source.rows), Spread::Clustered)
        }
        Some(order) if same_ranks && !spills => {
            let units = (source.rows / order.group as f64).max(1.0);
            (source.skew.clone(), Spread::Scattered { order: order.id, units, per_block: units / target.cells })
        }
        _ => {
            // An order of its own, which only lookups of the same length in the same order share.
            let order = (source.order.id << 16 | 1 << 31) ^ (source.run as u32 & 0xffff);
            (source.skew.clone(), Spread::Scattered { order, units: items, per_block: reached_from })
        }
    };
    Picking { skew, items, spread }
}

/// The law of the rows in runs that start by `skew` and cover `width` of the ranks: the hottest starts share one run.
fn smeared(skew: &Skew, items: f64, width: f64) -> Skew {
    const GROWTH: f64 = 1.4;
    let law = Law::new(skew, items);
    let ends = std::iter::successors(Some(width.min(1.0)), |&end| (end < 1.0).then(|| (end * GROWTH).min(1.0)));
    let slices = ends.scan(0.0, |start, end| {
        let start = std::mem::replace(start, end);
        Some(Slice { size: end - start, access: law.share_between(start, end) })
    });
    Skew::Partitions(slices.collect())
}
