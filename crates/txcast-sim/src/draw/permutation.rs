//! A pseudo-random order of any number of items, in both directions and without a table.

use crate::random::mix;

const ROUNDS: u64 = 4;

/// A Feistel network on the fewest bits that number the items. It is applied again to a result that lies beyond them,
/// which happens less than once on average.
#[derive(Clone, Copy, Debug)]
pub(super) struct Permutation {
    items: u64,
    key: u64,
    low_bits: u32,
    high_bits: u32,
}

impl Permutation {
    pub(super) fn new(items: u64, key: u64) -> Self {
        let bits = u64::BITS - items.saturating_sub(1).leading_zeros();
        Self { items, key: mix(key), low_bits: bits / 2, high_bits: bits - bits / 2 }
    }

    pub(super) fn forward(&self, item: u64) -> u64 {
        self.walk(item, 0..ROUNDS)
    }

    pub(super) fn backward(&self, item: u64) -> u64 {
        self.walk(item, (0..ROUNDS).rev())
    }

    /// Each round is its own inverse, so the same rounds in reverse undo them.
    fn walk(&self, mut item: u64, rounds: impl Iterator<Item = u64> + Clone) -> u64 {
        let (low_mask, high_mask) = ((1 << self.low_bits) - 1, (1 << self.high_bits) - 1);
        loop {
            let (mut high, mut low) = (item >> self.low_bits, item & low_mask);
            for round in rounds.clone() {
                let key = self.key.wrapping_add(round << 40);
                if round % 2 == 0 {
                    high ^= mix(low ^ key) & high_mask;
                } else {
                    low ^= mix(high ^ key) & low_mask;
                }
            }
            item = high << self.low_bits | low;
            if item < self.items {
                return item;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_gets_one_place_and_comes_back() {
        for items in [1, 2, 3, 64, 65, 1000] {
            let permutation = Permutation::new(items, 7);
            let mut places: Vec<u64> = (0..items).map(|item| permutation.forward(item)).collect();
            assert!(places.iter().zip(0..).all(|(&place, item)| permutation.backward(place) == item));
            places.sort_unstable();
            assert!(places.into_iter().eq(0..items));
        }
    }

    #[test]
    fn neighbours_scatter_over_as_many_blocks_as_chance_gives() {
        let permutation = Permutation::new(1_000_000, 3);
        let blocks: std::collections::BTreeSet<u64> = (0..10_000).map(|item| permutation.forward(item) / 100).collect();
        let expected = 10_000.0 * (1.0 - 0.99f64.powi(100));
        assert!((blocks.len() as f64 - expected).abs() < 130.0, "{} blocks, not {expected}", blocks.len());
    }
}
