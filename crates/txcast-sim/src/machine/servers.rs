//! Servers with one first-come queue. A request's start is known when it arrives, so they need no events.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Debug)]
pub(crate) struct Servers {
    /// `None` never queues.
    count: Option<usize>,
    /// The bits of the time at which each server that has been used is next free.
    free_at: BinaryHeap<Reverse<u64>>,
    /// The work taken on since it was last counted.
    taken_on: f64,
}

impl Servers {
    pub(crate) fn new(count: Option<usize>) -> Self {
        Self { count, free_at: BinaryHeap::new(), taken_on: 0.0 }
    }

    pub(crate) fn can_queue(&self) -> bool {
        self.count.is_some()
    }

    /// Takes on a request that arrives `now`, and gives the time at which its service starts.
    #[inline]
    pub(crate) fn serve(&mut self, now: f64, work: f64) -> f64 {
        self.taken_on += work;
        let Some(count) = self.count else { return now };
        let all_used = self.free_at.len() >= count;
        if let Some(mut first) = self.free_at.peek_mut().filter(|first| all_used || f64::from_bits(first.0) <= now) {
            let start = f64::from_bits(first.0).max(now);
            first.0 = (start + work).to_bits();
            return start;
        }
        self.free_at.push(Reverse((now + work).to_bits()));
        now
    }

    /// The work done since the last call.
    pub(crate) fn take_busy_time(&mut self, now: f64) -> f64 {
        let left: f64 = self.free_at.iter().map(|free| (f64::from_bits(free.0) - now).max(0.0)).sum();
        (std::mem::replace(&mut self.taken_on, left) - left).max(0.0)
    }
}
