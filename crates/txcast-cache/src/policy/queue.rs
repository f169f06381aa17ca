//! The order of frames that LRU and FIFO keep.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Frame;

/// Frames from the oldest to the newest, with every operation in constant amortized time.
///
/// It is a log: a frame that becomes the newest is written again, and its older entry goes stale. Unlike a linked
/// list, that follows no pointers, so the processor can overlap the cache misses of many references.
///
/// A locked frame that reaches the old end is set aside, so that later searches need not pass it again.
#[derive(Clone, Debug, Default)]
pub(super) struct Queue {
    /// A ring of frames, whose length is a power of two. `oldest` and `next` count on past its end.
    log: Vec<u32>,
    oldest: usize,
    next: usize,
    /// Where in the log each frame's current entry is.
    places: Vec<u32>,
    /// The entries from `oldest` on that have been looked at, and a bit for each that was not stale then.
    scanned: usize,
    current: u64,
    /// The turn at which a frame was last set aside. Those frames are older than all in the log.
    aside: FxHashMap<Frame, u64>,
    /// Those of them that were unlocked since, by turn.
    released: BTreeMap<u64, Frame>,
    turns: u64,
}

const NOWHERE: u32 = u32::MAX;
const ASIDE: u32 = u32::MAX - 1;

impl Queue {
    /// Adds a frame, which may be the first that was never used.
    #[inline]
    pub(super) fn add(&mut self, frame: Frame) {
        if frame == self.places.len() {
            self.places.push(NOWHERE);
        }
        self.make_newest(frame);
    }

    #[inline]
    pub(super) fn make_newest(&mut self, frame: Frame) {
        if self.next.wrapping_sub(self.oldest) == self.log.len() {
            self.compact();
        }
        let place = self.place(self.next);
        self.log[place] = frame as u32;
        self.places[frame] = place as u32;
        self.next = self.next.wrapping_add(1);
    }

    #[inline]
    pub(super) fn remove(&mut self, frame: Frame) {
        self.places[frame] = NOWHERE;
    }

    #[inline]
    pub(super) fn pop_oldest(&mut self, locked: impl Fn(Frame) -> bool) -> Frame {
        while !self.released.is_empty()
            && let Some((turn, frame)) = self.released.pop_first()
        {
            if self.places[frame] == ASIDE && self.aside[&frame] == turn && !locked(frame) {
                self.remove(frame);
                return frame;
            }
        }
        loop {
            while self.current == 0 {
                self.scan();
            }
            let entry = self.oldest.wrapping_add(self.current.trailing_zeros() as usize);
            self.current &= self.current - 1;
            match self.frame_at(entry) {
                (frame, true) if locked(frame) => self.set_aside(frame),
                (frame, true) => {
                    self.remove(frame);
                    return frame;
                }
                (_, false) => {}
            }
        }
    }

    pub(super) fn unlocked(&mut self, frame: Frame) {
        if self.places[frame] == ASIDE {
            self.released.insert(self.aside[&frame], frame);
        }
    }

    #[inline]
    fn place(&self, entry: usize) -> usize {
        entry & (self.log.len() - 1)
    }

    /// The frame of an entry, and whether the entry is its current one.
    #[inline]
    fn frame_at(&self, entry: usize) -> (Frame, bool) {
        let place = self.place(entry);
        let frame = self.log[place] as Frame;
        (frame, self.places[frame] == place as u32)
    }

    /// Tests the next entries together, since a branch on each would be mispredicted half of the time.
    fn scan(&mut self) {
        self.oldest = self.oldest.wrapping_add(self.scanned);
        self.scanned = self.next.wrapping_sub(self.oldest).min(u64::BITS as usize);
        assert!(self.scanned > 0, "no frame can be evicted");
        let bit = |offset| u64::from(self.frame_at(self.oldest.wrapping_add(offset)).1) << offset;
        self.current = (0..self.scanned).map(bit).fold(0, |bits, bit| bits | bit);
    }

    /// Drops the stale entries, and leaves most of the log free.
    #[cold]
    fn compact(&mut self) {
        let mut log = vec![0; (3 * self.places.len()).clamp(1 << 4, 1 << 31).next_power_of_two()];
        let mut kept = 0;
        for offset in 0..self.log.len() {
            let (frame, is_current) = self.frame_at(self.oldest.wrapping_add(offset));
            log[kept] = frame as u32;
            kept += usize::from(is_current);
        }
        (0..kept).for_each(|place| self.places[log[place] as Frame] = place as u32);
        (self.log, self.oldest, self.next, self.scanned, self.current) = (log, 0, kept, 0, 0);
    }

    #[cold]
    fn set_aside(&mut self, frame: Frame) {
        self.places[frame] = ASIDE;
        self.aside.insert(frame, self.turns);
        self.turns += 1;
    }
}
