//! The hash table that numbers blocks.
//!
//! A general hash map waits for one cache miss after another. This one looks up many references in step, so that
//! their misses overlap, and is small: a slot is 4 bytes, and keys lie in the order of their numbers, hot ones first.

use crate::blocks::Touch;
use crate::error::Result;
use crate::input::Reference;
use crate::memory::{FETCHED, Zeroed};

/// The two halves of an id, and its space.
type Key = [u32; 3];

/// Open addressing with linear probing.
pub(crate) struct Table {
    /// A power of two of them. Each is 0, or an index in `keys` below some bits of that key's hash.
    slots: Zeroed<u32>,
    /// Block `b` is at `b + 1`.
    keys: Zeroed<Key>,
    blocks: usize,
}

/// Spreads every bit of a block's name over 64 bits, even where ids are evenly spaced.
#[inline]
pub(crate) fn hash(id: u64, space: u32) -> u64 {
    let wide = u128::from(id ^ 0x243f_6a88_85a3_08d3) * u128::from(0x9e37_79b9_7f4a_7c15 ^ u64::from(space) << 16);
    (wide as u64 ^ (wide >> 64) as u64).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

#[inline]
fn key_of(reference: &Reference) -> Key {
    [reference.id as u32, (reference.id >> 32) as u32, reference.space]
}

#[inline]
fn name_of([low, high, space]: Key) -> (u64, u32) {
    (u64::from(high) << 32 | u64::from(low), space)
}

/// Where a key's search starts, and the bits that its slot has above the index.
#[derive(Clone, Copy, Default)]
struct Home {
    slot: u32,
    tag: u32,
}

impl Home {
    #[inline]
    fn of((id, space): (u64, u32), mask: u32) -> Self {
        let hash = hash(id, space);
        Self { slot: (hash >> 32) as u32 >> mask.leading_zeros(), tag: hash as u32 & !mask }
    }
}

impl Table {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self { slots: Zeroed::new(1 << 12)?, keys: Zeroed::new(1)?, blocks: 0 })
    }

    pub(crate) fn len(&self) -> usize {
        self.blocks
    }

    /// The id and space of each block, by number.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = (u64, u32)> {
        self.keys[1..=self.blocks].iter().copied().map(name_of)
    }

    /// Appends a touch for each reference, and gives new blocks the next numbers.
    pub(crate) fn number(&mut self, batch: &[Reference], touches: &mut Vec<Touch>) -> Result<()> {
        for group in batch.chunks(FETCHED) {
            if (self.blocks + FETCHED) * 2 > self.slots.len() {
                self.grow()?;
            }
            self.keys.grow(self.blocks + FETCHED + 1)?;
            let indexes = self.find(group);
            touches.extend(group.iter().zip(indexes).map(|(reference, index)| Touch::new(index - 1, reference.write)));
        }
        Ok(())
    }

    /// The index in `keys` of each reference's block. All loops but the last are free of branches.
    fn find(&mut self, group: &[Reference]) -> [u32; FETCHED] {
        let (slots, keys) = (&mut self.slots[..], &mut self.keys[..]);
        let mask = (slots.len() - 1) as u32;
        let (mut homes, mut indexes) = ([Home::default(); FETCHED], [0; FETCHED]);
        for (home, reference) in homes.iter_mut().zip(group) {
            *home = Home::of((reference.id, reference.space), mask);
        }
        for (index, home) in indexes.iter_mut().zip(&homes) {
            let [first, second] = [home.slot, (home.slot + 1) & mask].map(|slot| slots[slot as usize] ^ home.tag);
            // Only a slot with the right tag is left with no high bits.
            *index = first.min(second).min(mask + 1) & mask;
        }
        let mut found = [false; FETCHED];
        for ((found, reference), &index) in found.iter_mut().zip(group).zip(&indexes) {
            let (id, space) = name_of(keys[index as usize]);
            *found = (id == reference.id) & (space == reference.space) & (index != 0);
        }
        let (mut unfound, mut count) = ([0; FETCHED], 0);
        for (at, &found) in found[..group.len()].iter().enumerate() {
            unfound[count % FETCHED] = at;
            count += usize::from(!found);
        }
        for &at in &unfound[..count] {
            indexes[at] = probe(slots, keys, &mut self.blocks, homes[at], key_of(&group[at]));
        }
        indexes
    }

    /// Blocks go back in by number, so that the hot ones get their home slots.
    #[cold]
    fn grow(&mut self) -> Result<()> {
        self.slots = Zeroed::new(self.slots.len() * 2)?;
        let slots = &mut self.slots[..];
        let mask = (slots.len() - 1) as u32;
        for (&key, index) in self.keys[1..=self.blocks].iter().zip(1..) {
            let Home { mut slot, tag } = Home::of(name_of(key), mask);
            while slots[slot as usize] != 0 {
                slot = (slot + 1) & mask;
            }
            slots[slot as usize] = tag | index;
        }
        Ok(())
    }
}

/// Finds a key from its home slot on, or adds it.
#[inline]
fn probe(slots: &mut [u32], keys: &mut [Key], blocks: &mut usize, Home { mut slot, tag }: Home, key: Key) -> u32 {
    let mask = (slots.len() - 1) as u32;
    loop {
        let entry = slots[slot as usize];
        if entry == 0 {
            *blocks += 1;
            keys[*blocks] = key;
            slots[slot as usize] = tag | *blocks as u32;
            return *blocks as u32;
        }
        if entry ^ tag <= mask && keys[(entry & mask) as usize] == key {
            return entry & mask;
        }
        slot = (slot + 1) & mask;
    }
}
