//! Small numbers for blocks, so that everything after the reader can use arrays in place of hash tables.

use crate::error::{Result, unusable};
use crate::input::{Ending, Reference, Trace};

/// The most distinct blocks that an exact analysis takes.
const MAX_BLOCKS: usize = 1 << 30;

/// A reference to a block by its number. Blocks are numbered from 0 in the order of their first references, which
/// puts the hot ones side by side in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Touch(pub(crate) u32);

impl Touch {
    #[inline]
    pub(crate) fn new(block: u32, write: bool) -> Self {
        Self(block << 1 | u32::from(write))
    }

    #[inline]
    pub(crate) fn block(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline]
    pub(crate) fn is_write(self) -> bool {
        self.0 & 1 == 1
    }
}

/// A trace whose blocks are numbered as it is read.
pub(crate) struct Numbered {
    trace: Trace,
    table: Table,
}

impl Numbered {
    pub(crate) fn new(trace: Trace) -> Self {
        Self { trace, table: Table::with_slots(1 << 12) }
    }

    /// Replaces `touches` with the next `wanted` references or somewhat more; with none at the end.
    pub(crate) fn read(&mut self, touches: &mut Vec<Touch>, wanted: usize) -> Result<()> {
        touches.clear();
        while touches.len() < wanted {
            let batch = self.trace.next_batch()?;
            if batch.is_empty() {
                break;
            }
            self.table.number(batch, touches);
            if self.table.blocks >= MAX_BLOCKS {
                return unusable("it has over a billion distinct blocks; use `trace curve --sample`");
            }
        }
        Ok(())
    }

    /// The distinct blocks so far.
    pub(crate) fn blocks(&self) -> usize {
        self.table.blocks
    }

    /// The file of each block, and for each file the blocks from its lowest id to its highest.
    pub(crate) fn files(&self) -> (Vec<u32>, Vec<f64>) {
        let blocks = self.table.in_order();
        let file_of: Vec<_> = blocks.iter().map(|slot| Reference::file_of(slot.space)).collect();
        let mut bounds = vec![(u64::MAX, 0); file_of.iter().max().map_or(0, |&last| last as usize + 1)];
        for (slot, &file) in blocks.iter().zip(&file_of).filter(|(slot, _)| Reference::is_number(slot.space)) {
            let (lowest, highest) = &mut bounds[file as usize];
            (*lowest, *highest) = (slot.id.min(*lowest), slot.id.max(*highest));
        }
        (file_of, bounds.into_iter().map(|(lowest, highest)| highest.saturating_sub(lowest) as f64 + 1.0).collect())
    }

    pub(crate) fn finish(self) -> Result<Ending> {
        self.trace.finish()
    }
}

/// Open addressing with linear probing. Unlike a general hash map it finds a block in one cache line, and lets the
/// lines of a whole batch be fetched at once.
struct Table {
    slots: Vec<Slot>,
    blocks: usize,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    id: u64,
    space: u32,
    /// The block's number plus one, or 0 in an empty slot.
    number: u32,
}

/// References whose slots are fetched together.
const FETCHED: usize = 256;

/// Spreads every bit of a block's name over 64 bits, even where ids are evenly spaced.
#[inline]
pub(crate) fn hash(id: u64, space: u32) -> u64 {
    let wide = u128::from(id ^ 0x243f_6a88_85a3_08d3) * u128::from(0x9e37_79b9_7f4a_7c15 ^ u64::from(space) << 16);
    (wide as u64 ^ (wide >> 64) as u64).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

impl Table {
    fn with_slots(slots: usize) -> Self {
        Self { slots: vec![Slot::default(); slots], blocks: 0 }
    }

    #[inline]
    fn home(&self, id: u64, space: u32) -> usize {
        (hash(id, space) >> (self.slots.len().leading_zeros() + 1 + (u64::BITS - usize::BITS))) as usize
    }

    fn number(&mut self, batch: &[Reference], touches: &mut Vec<Touch>) {
        for group in batch.chunks(FETCHED) {
            if (self.blocks + FETCHED) * 8 > self.slots.len() * 5 {
                self.grow();
            }
            // This loop has no branch to mispredict, so the processor waits for many cache misses at a time.
            let mut homes = [(0, Slot::default()); FETCHED];
            for (home, reference) in homes.iter_mut().zip(group) {
                let at = self.home(reference.id, reference.space);
                *home = (at, self.slots[at]);
            }
            touches.extend(group.iter().zip(&homes).map(|(reference, &(at, slot))| {
                let is_home = slot.id == reference.id && slot.space == reference.space && slot.number != 0;
                let number = if is_home { slot.number } else { self.probe(at, reference) };
                Touch::new(number - 1, reference.write)
            }));
        }
    }

    #[inline]
    fn probe(&mut self, mut at: usize, &Reference { id, space, .. }: &Reference) -> u32 {
        loop {
            let slot = &mut self.slots[at];
            if slot.number == 0 {
                self.blocks += 1;
                *slot = Slot { id, space, number: self.blocks as u32 };
            }
            if slot.id == id && slot.space == space {
                return slot.number;
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    fn in_order(&self) -> Vec<Slot> {
        let mut blocks = vec![Slot::default(); self.blocks];
        self.slots.iter().filter(|slot| slot.number != 0).for_each(|slot| blocks[slot.number as usize - 1] = *slot);
        blocks
    }

    /// Blocks go back in by number, so that the hot ones get their home slots.
    #[cold]
    fn grow(&mut self) {
        let (blocks, slots) = (self.in_order(), self.slots.len() * 2);
        self.slots = Vec::new();
        *self = Self::with_slots(slots);
        for Slot { id, space, .. } in blocks {
            self.probe(self.home(id, space), &Reference { id, space, write: false });
        }
    }
}
