//! The hit ratio of a pool after a restart.
//!
//! **Purpose:** how long a cold start lasts.
//!
//! **Assumes** an empty pool at time 0, and references at their steady rates from then on. Until the pool is full no
//! policy evicts anything, so it holds the blocks that were referenced since the start and not invalidated. LRU is
//! then in its steady state. The other policies approach theirs as the first blocks are replaced.
//!
//! **Valid** as the default model is. Scans count as independent references until the pool is full.
//!
//! **Reference:** Bhide, Dan and Dias (1993), as given in section 5 of Nørvåg's paper: P(n, Π) after n references.

use txcast_system::{BufferModel, Policy, Pool};

use super::characteristic::Model;
use super::class::{Class, Refusal, Residency, Solution};
use super::root::{happens, or_infinite};

/// One pool, from empty to its steady state. Times are in the unit of the classes' rates.
pub struct WarmUp<'a> {
    classes: &'a [Class],
    scans: &'a [f64],
    is_static: bool,
    filling: Model<'a>,
    fill_time: f64,
    steady: Solution,
    /// The mean stay of a block in the steady state.
    turnover: f64,
}

impl<'a> WarmUp<'a> {
    /// The warm-up of `pool`, towards the steady state of the default model.
    ///
    /// # Errors
    ///
    /// Refuses what [`super::solve`] does.
    pub fn new(pool: &Pool, classes: &'a [Class], scans: &'a [f64]) -> Result<Self, Refusal> {
        super::assumptions::check(pool, classes, scans)?;
        let pool = Pool { model: BufferModel::default(), ..pool.clone() };
        let steady = super::solve(&pool, classes, scans)?;
        let frames = pool.frames as f64;
        let filling = Model::new(&Pool { policy: Policy::Lru, dirty_limit: None, ..pool.clone() }, classes, scans)?;
        let fill_time = filling.fill_time(frames, None)?;
        let turnover = frames / steady.load_rate(classes, scans);
        Ok(Self { classes, scans, is_static: pool.policy == Policy::Optimal, filling, fill_time, steady, turnover })
    }

    /// When the pool is first full. Infinite if it never is, or only fills the frames of a static allocation.
    pub fn fill_time(&self) -> f64 {
        if self.is_static { f64::INFINITY } else { or_infinite(self.fill_time) }
    }

    /// Where it ends.
    pub fn steady(&self) -> &Solution {
        &self.steady
    }

    /// Each class, `time` after the start.
    pub fn at(&self, time: f64) -> Solution {
        let mut now = self.filling.since_start(time.min(self.fill_time));
        for ((now, steady), class) in now.classes.iter_mut().zip(&self.steady.classes).zip(self.classes) {
            if self.is_static && !class.new_blocks {
                let loaded = happens((class.rate + class.scan_rate(self.scans) + class.invalidation) * time);
                *now = Residency::default().towards(steady, loaded);
            } else if self.is_static {
                *now = *steady;
            } else if time > self.fill_time {
                *now = now.towards(steady, happens((time - self.fill_time) / self.turnover));
            }
            now.rereferences = steady.rereferences.min(now.hit);
        }
        now
    }
}
