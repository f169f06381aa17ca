//! The order of frames that LRU and FIFO keep.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Frame;

/// Frames from the oldest to the newest, with every operation in constant time.
///
/// A locked frame that reaches the old end is set aside, so that later searches need not pass it again.
#[derive(Clone, Debug)]
pub(super) struct Queue {
    /// A ring. Frame `f` is at `f + 1`, and 0 joins the two ends.
    links: Vec<Link>,
    /// The frames set aside, each with its turn. All are older than those in the ring.
    aside: FxHashMap<Frame, u64>,
    /// Those of them that were unlocked since, by turn.
    released: BTreeMap<u64, Frame>,
    turns: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Link {
    older: u32,
    newer: u32,
}

const ASIDE: u32 = u32::MAX;

impl Default for Queue {
    fn default() -> Self {
        Self { links: vec![Link::default()], aside: FxHashMap::default(), released: BTreeMap::new(), turns: 0 }
    }
}

impl Queue {
    #[inline]
    pub(super) fn push_newest(&mut self, frame: Frame) {
        let at = frame + 1;
        let newest = self.links[0].older;
        let link = Link { older: newest, newer: 0 };
        match self.links.get_mut(at) {
            Some(slot) => *slot = link,
            None => self.links.push(link),
        }
        self.links[newest as usize].newer = at as u32;
        self.links[0].older = at as u32;
    }

    #[inline]
    pub(super) fn remove(&mut self, frame: Frame) {
        let Link { older, newer } = self.links[frame + 1];
        if newer == ASIDE {
            return self.remove_aside(frame);
        }
        self.links[older as usize].newer = newer;
        self.links[newer as usize].older = older;
    }

    #[inline]
    pub(super) fn pop_oldest(&mut self, locked: impl Fn(Frame) -> bool) -> Frame {
        while !self.released.is_empty()
            && let Some((_, frame)) = self.released.pop_first()
        {
            if !locked(frame) {
                self.remove_aside(frame);
                return frame;
            }
        }
        loop {
            let frame = self.links[0].newer as usize - 1;
            self.remove(frame);
            if !locked(frame) {
                return frame;
            }
            self.set_aside(frame);
        }
    }

    pub(super) fn unlocked(&mut self, frame: Frame) {
        if self.links[frame + 1].newer == ASIDE {
            self.released.insert(self.aside[&frame], frame);
        }
    }

    #[cold]
    fn set_aside(&mut self, frame: Frame) {
        self.links[frame + 1].newer = ASIDE;
        self.aside.insert(frame, self.turns);
        self.turns += 1;
    }

    #[cold]
    fn remove_aside(&mut self, frame: Frame) {
        if let Some(turn) = self.aside.remove(&frame) {
            self.released.remove(&turn);
        }
    }
}
