//! The sizes at which more memory stops paying.

use super::Misses;

/// A knee must bend the curve by this share of the references.
const LEAST_BEND: f64 = 0.02;

/// A bend below this share of a larger one is no knee.
const MINOR: f64 = 0.2;

const MOST_KNEES: usize = 3;

/// Knees are at least this factor apart.
const SPACING: u64 = 4;

/// The sizes at which the last doubling saved the most misses beyond what the next one saves, in rising order.
pub(super) fn knees(misses: &Misses) -> Vec<u64> {
    let bend = |size: u64| {
        let [half, here, double] = [size / 2, size, size.saturating_mul(2)].map(|size| misses.at(size) as f64);
        ((half - here) - (here - double)) / misses.at(0) as f64
    };
    // A peak of the bend, and not just the flank of one.
    let is_peak = |size: u64| bend(size) >= bend(size - size / 4).max(bend(size.saturating_add(size / 4)));
    let mut peaks: Vec<_> = misses.sizes().filter(|&size| bend(size) >= LEAST_BEND && is_peak(size)).collect();
    let mut knees = Vec::new();
    while knees.len() < MOST_KNEES
        && let Some(knee) = peaks.iter().copied().reduce(|best, size| if bend(size) > bend(best) { size } else { best })
    {
        peaks.retain(|&size| size.saturating_mul(SPACING) <= knee || size >= knee.saturating_mul(SPACING));
        peaks.retain(|&size| bend(size) >= MINOR * bend(knee));
        knees.push(knee);
    }
    knees.sort_unstable();
    knees
}
