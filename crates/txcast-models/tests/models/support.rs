//! Pools, workloads and assertions that the tests share.

use proptest::test_runner::{Config, RngSeed};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use txcast_models::buffer::{Class, Solution, solve};
use txcast_models::skew::{Law, Spread, Stream, block_classes};
use txcast_system::{BufferModel, ClockWeights, Policy, Pool, Skew, Slice};

/// Table 1 of Nørvåg: each partition's size and access.
pub(crate) const PATTERNS: [(&str, [(f64, f64); 3]); 4] = [
    ("3P1", [(0.01, 0.64), (0.19, 0.16), (0.80, 0.20)]),
    ("3P2", [(0.001, 0.80), (0.049, 0.19), (0.95, 0.01)]),
    ("3P3", [(0.30, 0.70), (0.60, 0.10), (0.10, 0.20)]),
    ("3P4", [(0.70, 0.80), (0.10, 0.10), (0.20, 0.10)]),
];

pub(crate) fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(crate) fn pool(policy: Policy, frames: u64) -> Pool {
    Pool::new("default", policy, frames)
}

pub(crate) fn modelled(model: BufferModel, policy: Policy, frames: u64) -> Pool {
    Pool { model, ..pool(policy, frames) }
}

pub(crate) fn slices(parts: &[(f64, f64)]) -> Vec<Slice> {
    parts.iter().map(|&(size, access)| Slice { size, access }).collect()
}

/// Blocks that get `access` of one node's references, of which `update` are updates on each of `nodes` nodes.
pub(crate) fn partition(blocks: f64, access: f64, update: f64, nodes: u32) -> Class {
    let rate = access / blocks;
    Class { update, invalidation: f64::from(nodes - 1) * rate * update, ..Class::new(blocks, rate) }
}

/// The tellers, index and accounts of Nicola, Dan and Dias.
pub(crate) fn tpca(load: [u32; 3], hit: [u32; 3], update: f64, nodes: u32) -> Vec<Class> {
    let class = |i: usize| Class {
        weights: ClockWeights { load: load[i], hit: hit[i] },
        ..partition([250.0, 2500.0, 25_000.0][i], 1.0 / 3.0, update, nodes)
    };
    (0..3).map(class).collect()
}

/// A file whose blocks follow `skew`.
pub(crate) fn skewed(skew: &Skew, blocks: f64) -> Vec<Class> {
    let law = Law::new(skew, blocks);
    let classes = block_classes(blocks, &[Stream { law: &law, weight: 1.0, spread: Spread::Clustered }]);
    classes.iter().map(|class| Class::new(class.blocks, class.shares[0] / class.blocks)).collect()
}

#[track_caller]
pub(crate) fn solved(pool: &Pool, classes: &[Class]) -> Solution {
    solve(pool, classes, &[]).expect("the model fits")
}

#[track_caller]
pub(crate) fn hit_ratio(pool: &Pool, classes: &[Class]) -> f64 {
    solved(pool, classes).hit_ratio(classes).expect("something is read")
}

#[track_caller]
pub(crate) fn assert_close(got: f64, want: f64, relative: f64) {
    assert!((got - want).abs() <= relative * want.abs(), "{got} is not within {relative} of {want}");
}

/// Prints the range of some errors of hit ratio, in points, and fails if one is beyond `points`.
#[track_caller]
pub(crate) fn assert_points(what: &str, errors: impl IntoIterator<Item = f64>, points: f64) {
    let errors: Vec<f64> = errors.into_iter().map(|error| 100.0 * error).collect();
    let (low, high) = errors.iter().fold((f64::MAX, f64::MIN), |(low, high), &e| (low.min(e), high.max(e)));
    println!("{what}: {low:+.2} to {high:+.2} points");

    assert!(!errors.is_empty() && errors.iter().all(|error| error.abs() <= points), "{what}: {errors:.2?}");
}
