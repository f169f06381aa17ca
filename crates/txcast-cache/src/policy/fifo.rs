//! First in, first out.

use txcast_system::ClockWeights;

use super::queue::Queue;
use super::{Frame, Replacement};

/// Evicts the block that was loaded first.
#[derive(Clone, Debug, Default)]
pub struct Fifo(Queue);

impl Replacement for Fifo {
    #[inline]
    fn loaded(&mut self, frame: Frame, _: ClockWeights) {
        self.0.add(frame);
    }

    #[inline]
    fn hit(&mut self, _: Frame, _: ClockWeights) {}

    #[inline]
    fn evict(&mut self, locked: impl Fn(Frame) -> bool) -> Frame {
        self.0.pop_oldest(locked)
    }

    #[inline]
    fn removed(&mut self, frame: Frame) {
        self.0.remove(frame);
    }

    fn unlocked(&mut self, frame: Frame) {
        self.0.unlocked(frame);
    }
}
