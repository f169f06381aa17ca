//! Hit ratios of a buffer pool.
//!
//! Each [`Class`] of blocks says how many of its blocks are resident as a function of one time T, and the pool finds
//! the T at which they fill it. That is the default model of [`solve`], for every policy; its cost depends on the
//! number of classes alone. The analyses of the papers are chosen by [`Pool::model`].
//!
//! ```
//! use txcast_models::buffer::{Class, solve};
//! use txcast_system::{BufferModel, OnHit, Policy, Pool};
//!
//! let pool = Pool {
//!     name: "default".into(),
//!     frames: 250,
//!     policy: Policy::Lru,
//!     on_hit: OnHit::Reset,
//!     model: BufferModel::default(),
//!     dirty_limit: None,
//!     traverse: true,
//!     count_rereferences: true,
//! };
//! // A quarter of a uniform file fits.
//! let solution = solve(&pool, &[Class::new(1000.0, 0.001)], &[])?;
//! assert!((solution.classes[0].hit - 0.25).abs() < 1e-9);
//! # Ok::<(), txcast_models::buffer::Refusal>(())
//! ```

mod characteristic;
mod class;
mod clock;
mod curve;
mod dirty;
mod easton;
mod flood;
mod optimal;
mod policy;
mod root;

use txcast_system::{Locality, Policy, Pool, Probability};

pub use class::{Class, Refusal, Residency, Solution};
pub use easton::WorkingSet;

/// The steady state of one node's pool. `scans` has the rate of each scan that a class names.
///
/// # Errors
///
/// Refuses a model that is asked for outside its assumptions.
pub fn solve(pool: &Pool, classes: &[Class], scans: &[f64]) -> Result<Solution, Refusal> {
    let mut solution = match pool.policy {
        Policy::Optimal => optimal::solve(pool, classes, scans),
        _ => flood::solve(pool, classes, scans)?,
    };
    if !pool.count_rereferences {
        mark_rereferences(classes, &mut solution);
    }
    Ok(solution)
}

/// A visit repeats the pool's last one when it repeats its file's, or draws the same block by chance.
fn mark_rereferences(classes: &[Class], solution: &mut Solution) {
    let total: f64 = classes.iter().map(Class::total_rate).sum();
    for (class, residency) in classes.iter().zip(&mut solution.classes).filter(|(class, _)| class.is_visited()) {
        let by_chance = class.rate / total;
        let share = match &class.locality {
            Locality::Repeats(Probability(repeat)) => repeat * class.clock_rate() / total + (1.0 - repeat) * by_chance,
            _ => by_chance,
        };
        residency.rereferences = share.min(residency.hit);
    }
}
