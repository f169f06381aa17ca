//! The size beyond which more memory no longer helps a partition.
//!
//! **Reference:** Dan, Dias and Yu (1990), section 4.1. A partition is saturated when its misses only make up for its
//! invalidations. That limit is approached and never reached, so the point given is where most of it has been.

use txcast_system::Pool;

use super::class::{Class, Refusal, Solution};

/// More frames than any machine has, and few enough to count exactly in a float.
const ENDLESS: u64 = 1 << 52;

/// Where some classes stop gaining from memory.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Saturation {
    /// The least size of the whole pool at which they have the stated share of `best_hit_ratio`.
    pub frames: u64,
    /// Their hit ratio in a pool that never evicts. Invalidation keeps it below 1.
    pub best_hit_ratio: f64,
    /// The most frames that they can use.
    pub useful_blocks: f64,
}

/// The saturation point of the classes at the positions `members`, or `None` if nothing reads them.
///
/// # Errors
///
/// Refuses what the pool's model does.
pub fn saturation(
    pool: &Pool,
    classes: &[Class],
    scans: &[f64],
    members: &[usize],
    share: f64,
) -> Result<Option<Saturation>, Refusal> {
    super::assumptions::check(pool, classes, scans)?;
    let members: Vec<usize> = members.iter().copied().filter(|&i| !classes[i].new_blocks).collect();
    let own: Vec<Class> = members.iter().map(|&i| classes[i].clone()).collect();
    let at = |frames: u64| {
        let whole = super::solve_unchecked(&Pool { frames, ..pool.clone() }, classes, scans)?;
        Ok(Solution { classes: members.iter().map(|&i| whole.classes[i]).collect(), ..whole })
    };
    let endless = at(ENDLESS)?;
    let Some(best_hit_ratio) = endless.hit_ratio_with_scans(&own, scans) else { return Ok(None) };
    // A size that the model refuses, as below S(τ), is too small.
    let is_enough = |frames: u64| {
        let hit_ratio = at(frames).ok().and_then(|solution| solution.hit_ratio_with_scans(&own, scans));
        hit_ratio.is_some_and(|hit_ratio| hit_ratio >= share * best_hit_ratio - 1e-12)
    };
    let (mut low, mut high) = (0, 1);
    while high < ENDLESS && !is_enough(high) {
        (low, high) = (high, high * 4);
    }
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        *(if is_enough(middle) { &mut high } else { &mut low }) = middle;
    }
    Ok(Some(Saturation { frames: high, best_hit_ratio, useful_blocks: endless.resident() }))
}
