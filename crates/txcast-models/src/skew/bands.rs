//! Cuts the ranks into stretches of similar rate.

use super::law::{Law, snap};

/// The hottest few are each a band of their own.
const SINGLES: u32 = 8;
/// The most geometric bands that follow them.
const BANDS: f64 = 40.0;
/// Narrower bands than this gain nothing.
const LEAST_RATIO: f64 = 1.15;

/// Consecutive cells, where a cell is a block or a unit that is scattered whole.
pub(super) struct Band {
    pub(super) cells: f64,
    /// For each law, the share of its accesses that goes to the band.
    pub(super) shares: Vec<f64>,
}

/// Bands over `cells` equal stretches of the ranks, hottest first. No band crosses a corner of a law.
pub(super) fn bands(cells: f64, laws: &[&Law]) -> Vec<Band> {
    let mut edges = vec![0.0, cells];
    for law in laws {
        add_edges(law, cells, &mut edges);
    }
    edges.retain(|&edge| edge <= cells);
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    let band = |pair: &[f64]| Band {
        cells: pair[1] - pair[0],
        shares: laws.iter().map(|law| law.share_between(pair[0] / cells, pair[1] / cells)).collect(),
    };
    edges.windows(2).map(band).collect()
}

fn add_edges(law: &Law, cells: f64, edges: &mut Vec<f64>) {
    // A cell that straddles a sharp edge is unlike both of its neighbours.
    let mut add_sharp = |cell: f64| edges.extend([snap(cell).floor(), snap(cell).ceil()]);
    let cells_per_item = cells / law.items();
    for corner in law.corners() {
        add_sharp(corner.floor() * cells_per_item);
        add_sharp(corner.ceil() * cells_per_item);
    }
    if !law.is_curved() {
        return;
    }
    // The rate steps down once in a cell or once in an item, whichever is the larger.
    let step = cells_per_item.max(1.0);
    for single in 1..=SINGLES {
        add_sharp(f64::from(single) * step);
    }
    let (mut edge, steps) = (f64::from(SINGLES), cells / step);
    let ratio = (steps / edge).powf(1.0 / BANDS).max(LEAST_RATIO);
    while edge * ratio < steps * 0.999 {
        edge *= ratio;
        edges.push((edge.round() * step).round());
    }
}
