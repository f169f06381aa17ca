//! How often each block is referenced, whatever the order.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::spool::Spool;

const MOST_CLASSES: f64 = 24.0;

/// Counts in one class differ by less than this factor, unless that would take too many classes.
const CLASS_RATIO: f64 = 1.4;

/// Blocks ranked from the hottest down, in runs of equal counts.
pub(super) struct Frequencies {
    runs: Vec<Run>,
    pub(super) writes: u64,
}

#[derive(Clone, Copy)]
struct Run {
    /// References to each of its blocks.
    count: u64,
    /// The rank of its last block, from 1.
    rank: u64,
    /// References to all blocks up to that one.
    total: u64,
}

impl Frequencies {
    pub(super) fn of(spool: &Spool) -> Result<Self> {
        let (mut counts, mut writes) = (vec![0u64; spool.blocks], 0);
        spool.each(|touch| {
            counts[touch.block()] += 1;
            writes += u64::from(touch.is_write());
        })?;
        let mut blocks_by_count = BTreeMap::new();
        counts.into_iter().for_each(|count| *blocks_by_count.entry(count).or_insert(0) += 1);
        let run = |last: &mut Run, (count, blocks): (u64, u64)| {
            *last = Run { count, rank: last.rank + blocks, total: last.total + count * blocks };
            Some(*last)
        };
        let runs = blocks_by_count.into_iter().rev().scan(Run { count: 0, rank: 0, total: 0 }, run).collect();
        Ok(Self { runs, writes })
    }

    fn last(&self) -> Run {
        self.runs[self.runs.len() - 1]
    }

    pub(super) fn blocks(&self) -> u64 {
        self.last().rank
    }

    /// R(n): the share of the references that goes to the `rank` hottest blocks.
    pub(super) fn share(&self, rank: u64) -> f64 {
        let run = self.runs[self.runs.partition_point(|run| run.rank < rank)];
        (run.total - (run.rank - rank) * run.count) as f64 / self.last().total as f64
    }

    /// The fewest blocks that get this share of the references.
    pub(super) fn rank_for(&self, share: f64) -> u64 {
        let wanted = ((share * self.last().total as f64).ceil() as u64).clamp(1, self.last().total);
        let run = self.runs[self.runs.partition_point(|run| run.total < wanted)];
        run.rank - (run.total - wanted) / run.count
    }

    /// Pairs `(blocks, references to them)` of blocks with similar counts, hottest first.
    pub(super) fn classes(&self) -> Vec<(u64, u64)> {
        let range = self.runs[0].count as f64 / self.last().count as f64;
        let ratio = CLASS_RATIO.max(range.powf(1.0 / MOST_CLASSES));
        let class_of = |run: &Run| (run.count as f64 / self.last().count as f64).log(ratio) as u32;
        let ends = self.runs.chunk_by(|a, b| class_of(a) == class_of(b)).filter_map(<[Run]>::last);
        let since = |before: &mut (u64, u64), end: &Run| {
            let (rank, total) = std::mem::replace(before, (end.rank, end.total));
            Some((end.rank - rank, end.total - total))
        };
        ends.scan((0, 0), since).collect()
    }
}
