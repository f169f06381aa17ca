//! Belady's MIN: on a miss, evict the block whose next reference is furthest off. The missed block is always loaded.
//!
//! A resident block is known by the time of its next reference. A reference hits exactly when its own time is in
//! that set, and the victim is the set's largest member.

use crate::error::{Result, unusable};
use crate::spool::Spool;

const NEVER: u32 = u32::MAX;

/// For each reference, the time of the next one to its block.
pub(super) struct Future(Vec<u32>);

impl Future {
    pub(super) fn of(spool: &Spool) -> Result<Self> {
        let mut next = Vec::new();
        if spool.references >= NEVER.into() || next.try_reserve_exact(spool.references as usize).is_err() {
            return unusable("belady needs 4 bytes of memory for each reference, and at most 4 billion of them");
        }
        let mut last = vec![NEVER; spool.blocks];
        spool.each(|touch| {
            let now = next.len() as u32;
            if let Some(earlier) = next.get_mut(std::mem::replace(&mut last[touch.block()], now) as usize) {
                *earlier = now;
            }
            next.push(NEVER);
        })?;
        Ok(Self(next))
    }

    pub(super) fn misses(&self, frames: u64, warmup: u64) -> u64 {
        let mut awaited = Times::new(self.0.len());
        // Frames that are empty, or hold a block that is never referenced again.
        let (mut spare, mut misses) = (frames.max(1), 0);
        for (now, &next) in self.0.iter().enumerate() {
            // Past times need not be removed: with no spare frame, some resident's time is later than all of them.
            if !awaited.contains(now) {
                misses += u64::from(now as u64 >= warmup);
                match spare {
                    0 => awaited.remove_last(),
                    _ => spare -= 1,
                }
            }
            match next {
                NEVER => spare += 1,
                time => awaited.insert(time as usize),
            }
        }
        misses
    }
}

/// A bitmap, under smaller ones that mark its words that are not zero.
struct Times(Vec<Vec<u64>>);

impl Times {
    fn new(length: usize) -> Self {
        let widths = std::iter::successors(Some(length.div_ceil(64)), |&words| (words > 1).then(|| words.div_ceil(64)));
        Self(widths.map(|words| vec![0; words]).collect())
    }

    fn contains(&self, time: usize) -> bool {
        self.0[0][time / 64] >> (time % 64) & 1 == 1
    }

    fn insert(&mut self, mut index: usize) {
        for level in &mut self.0 {
            level[index / 64] |= 1 << (index % 64);
            index /= 64;
        }
    }

    fn remove_last(&mut self) {
        let mut index = self.0.iter().rev().fold(0, |index, level| index * 64 + level[index].ilog2() as usize);
        for level in &mut self.0 {
            level[index / 64] &= !(1 << (index % 64));
            index /= 64;
            if level[index] != 0 {
                break;
            }
        }
    }
}
