//! Random replacement.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use txcast_system::ClockWeights;

use super::{Frame, Replacement};

/// Evicts any block, with equal chance.
#[derive(Clone, Debug)]
pub struct Random {
    frames: u32,
    generator: Xoshiro256PlusPlus,
}

impl Random {
    /// The same seed gives the same victims on every platform.
    pub fn new(seed: u64) -> Self {
        Self { frames: 0, generator: Xoshiro256PlusPlus::seed_from_u64(seed) }
    }
}

impl Replacement for Random {
    #[inline]
    fn loaded(&mut self, frame: Frame, _: ClockWeights) {
        self.frames = self.frames.max(frame as u32 + 1);
    }

    #[inline]
    fn hit(&mut self, _: Frame, _: ClockWeights) {}

    #[inline]
    fn evict(&mut self, locked: impl Fn(Frame) -> bool) -> Frame {
        loop {
            let frame = self.generator.random_range(0..self.frames) as Frame;
            if !locked(frame) {
                return frame;
            }
        }
    }
}
