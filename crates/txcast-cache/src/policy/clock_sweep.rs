//! PostgreSQL's clock sweep.

use txcast_system::{ClockWeights, OnHit};

use super::{Frame, Gclock, Replacement};

/// A clock whose counts start at 1, and rise by one on each hit, up to 5.
#[derive(Clone, Debug)]
pub struct ClockSweep(pub(super) Gclock);

impl Default for ClockSweep {
    fn default() -> Self {
        Self(Gclock::new(OnHit::Increment))
    }
}

impl Replacement for ClockSweep {
    #[inline]
    fn loaded(&mut self, frame: Frame, _: ClockWeights) {
        self.0.loaded(frame, ClockWeights::CLOCK_SWEEP);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: ClockWeights) {
        self.0.hit(frame, ClockWeights::CLOCK_SWEEP);
    }

    #[inline]
    fn evict(&mut self, locked: impl Fn(Frame) -> bool) -> Frame {
        self.0.evict(locked)
    }
}
