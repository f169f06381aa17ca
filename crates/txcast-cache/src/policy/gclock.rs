//! The generalized clock of Nicola, Dan and Dias.

use txcast_system::{ClockWeights, OnHit};

use super::{Frame, Replacement};

/// A hand goes round the frames and lowers each count by one, until it finds a count of zero.
///
/// It passes a locked frame without lowering its count.
#[derive(Clone, Debug)]
pub struct Gclock {
    counts: Vec<u32>,
    hand: Frame,
    passed: u64,
    on_hit: OnHit,
}

impl Gclock {
    /// A clock with no frames yet.
    pub fn new(on_hit: OnHit) -> Self {
        Self { counts: Vec::new(), hand: 0, passed: 0, on_hit }
    }

    pub(crate) fn count(&self, frame: Frame) -> u32 {
        self.counts[frame]
    }

    pub(crate) fn passed(&self) -> u64 {
        self.passed
    }

    pub(crate) fn weak_hit(&mut self, frame: Frame) {
        self.counts[frame] = self.counts[frame].max(1);
    }

    /// Takes at once all the whole turns that can find no victim, so that a huge weight costs no more than a small one.
    #[cold]
    fn skip_idle_turns(&mut self, locked: &impl Fn(Frame) -> bool) {
        let frames = self.counts.len();
        let unlocked = || (0..frames).filter(|&frame| !locked(frame));
        let turns = unlocked().map(|frame| self.counts[frame]).min().unwrap_or(0);
        unlocked().for_each(|frame| self.counts[frame] -= turns);
        self.passed = self.passed.saturating_add(u64::from(turns) * frames as u64);
    }
}

impl Replacement for Gclock {
    #[inline]
    fn loaded(&mut self, frame: Frame, weights: ClockWeights) {
        match self.counts.get_mut(frame) {
            Some(count) => *count = weights.load,
            None => self.counts.push(weights.load),
        }
    }

    #[inline]
    fn hit(&mut self, frame: Frame, weights: ClockWeights) {
        let count = &mut self.counts[frame];
        *count = match self.on_hit {
            OnHit::Reset => weights.hit,
            OnHit::Increment => *count + u32::from(*count < weights.hit),
        };
    }

    #[inline]
    fn evict(&mut self, locked: impl Fn(Frame) -> bool) -> Frame {
        let frames = self.counts.len();
        loop {
            for step in 1..frames + 1 {
                let frame = self.hand;
                self.hand = if frame + 1 == frames { 0 } else { frame + 1 };
                if locked(frame) {
                    continue;
                }
                if self.counts[frame] == 0 {
                    self.passed = self.passed.saturating_add(step as u64);
                    return frame;
                }
                self.counts[frame] -= 1;
            }
            self.passed = self.passed.saturating_add(frames as u64);
            self.skip_idle_turns(&locked);
        }
    }
}
