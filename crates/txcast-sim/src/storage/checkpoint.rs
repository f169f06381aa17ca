//! Checkpoints, as a hand that passes every frame once in an interval and writes it if it is dirty.
//!
//! Each block is then written as often as if all were listed at once, the writes are spread evenly, and the system is
//! the same at every moment. So a run need not cover whole intervals.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use txcast_cache::Frame;

#[derive(Clone, Debug)]
pub(super) struct Checkpoints {
    interval: Option<f64>,
    /// How long the hand had been turning at time 0.
    head_start: f64,
    /// The hand's time, the area and the frame, for frames that have been dirtied since it last passed.
    visits: BinaryHeap<Reverse<(u64, u32, u32)>>,
    /// The time of the first visit.
    pub(super) next: f64,
}

impl Checkpoints {
    pub(super) fn new(interval: Option<f64>) -> Self {
        let interval = interval.map(|interval| interval.max(1e-9));
        Self { interval, head_start: 0.0, visits: BinaryHeap::new(), next: f64::INFINITY }
    }

    /// Has the hand stop at a frame on its next turn, and says whether there is a hand.
    pub(super) fn schedule(&mut self, area: usize, frame: Frame, now: f64) -> bool {
        // Steps of the golden ratio spread any number of frames evenly over a turn.
        const STEP: f64 = 0.618_033_988_749_894_9;
        let Some(interval) = self.interval else { return false };
        let place = (frame as f64 * STEP + area as f64 * std::f64::consts::SQRT_2).fract();
        let turns = ((now + self.head_start) / interval - place).floor() + 1.0;
        self.visits.push(Reverse((((turns + place) * interval).to_bits(), area as u32, frame as u32)));
        self.find_next();
        true
    }

    /// Takes the first visit: its area and frame.
    pub(super) fn pop(&mut self) -> Option<(usize, Frame)> {
        let Reverse((_, area, frame)) = self.visits.pop()?;
        self.find_next();
        Some((area as usize, frame as Frame))
    }

    /// Calls the present moment 0.
    pub(super) fn restart_clock(&mut self, now: f64) {
        self.head_start += now;
        self.find_next();
    }

    fn find_next(&mut self) {
        self.next = self.visits.peek().map_or(f64::INFINITY, |visit| f64::from_bits(visit.0.0) - self.head_start);
    }
}
