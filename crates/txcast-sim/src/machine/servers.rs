//! Servers with one first-come queue. A request's start is known when it arrives, so they need no events.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

const FEW: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Servers {
    free_at: FreeAt,
    /// The work taken on since it was last counted.
    taken_on: f64,
}

/// When each server is next free.
#[derive(Clone, Debug)]
enum FreeAt {
    /// There is always one.
    Once,
    /// Soonest first.
    Few(Vec<f64>),
    /// The bits of the times, for those that have been used.
    Many { count: usize, used: BinaryHeap<Reverse<u64>> },
}

impl Servers {
    /// Without a count they never queue.
    pub(crate) fn new(count: Option<usize>) -> Self {
        let free_at = match count {
            None => FreeAt::Once,
            Some(count @ ..=FEW) => FreeAt::Few(vec![0.0; count.max(1)]),
            Some(count) => FreeAt::Many { count, used: BinaryHeap::new() },
        };
        Self { free_at, taken_on: 0.0 }
    }

    pub(crate) fn can_queue(&self) -> bool {
        !matches!(self.free_at, FreeAt::Once)
    }

    /// Takes on a request that arrives `now`, and gives the time at which its service starts.
    #[inline]
    pub(crate) fn serve(&mut self, now: f64, work: f64) -> f64 {
        self.taken_on += work;
        match &mut self.free_at {
            FreeAt::Once => now,
            FreeAt::Few(times) => {
                // An insertion without branches, which would be taken at random.
                let start = later(times[0], now);
                let mut next = f64::INFINITY;
                for time in times.iter_mut().rev() {
                    (*time, next) = (later(*time, if next < start + work { next } else { start + work }), *time);
                }
                start
            }
            FreeAt::Many { count, used } => serve_from_heap(used, *count, now, work),
        }
    }

    /// The work done since the last call.
    pub(crate) fn take_busy_time(&mut self, now: f64) -> f64 {
        let ahead = |time: f64| (time - now).max(0.0);
        let left = match &self.free_at {
            FreeAt::Once => 0.0,
            FreeAt::Few(times) => times.iter().copied().map(ahead).sum(),
            FreeAt::Many { used, .. } => used.iter().map(|free| ahead(f64::from_bits(free.0))).sum(),
        };
        (std::mem::replace(&mut self.taken_on, left) - left).max(0.0)
    }
}

/// One instruction, where `f64::max` also looks for NaN.
#[inline]
fn later(one: f64, other: f64) -> f64 {
    if one > other { one } else { other }
}

fn serve_from_heap(used: &mut BinaryHeap<Reverse<u64>>, count: usize, now: f64, work: f64) -> f64 {
    let all_used = used.len() >= count;
    if let Some(mut first) = used.peek_mut().filter(|first| all_used || f64::from_bits(first.0) <= now) {
        let start = f64::from_bits(first.0).max(now);
        first.0 = (start + work).to_bits();
        return start;
    }
    used.push(Reverse((now + work).to_bits()));
    now
}
