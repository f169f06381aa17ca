//! Traces to test with.

use std::io::Cursor;

use proptest::prelude::ProptestConfig;
use proptest::test_runner::RngSeed;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Zipf};
use rand_xoshiro::Xoshiro256PlusPlus;
use txcast_trace::{Curve, Error, ReadOptions, Trace, Warmup};

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

pub(crate) fn generator() -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(1)
}

pub(crate) fn options(set: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    set(&mut options);
    options
}

pub(crate) fn columns(names: &str) -> ReadOptions {
    options(|options| options.columns = names.split(',').map(str::to_owned).collect())
}

pub(crate) fn layout(name: &str) -> ReadOptions {
    options(|options| options.layout = Some(name.parse().unwrap()))
}

pub(crate) fn open(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Trace, Error> {
    Trace::new("trace", Cursor::new(bytes.as_ref().to_vec()), options)
}

pub(crate) fn curve_of(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Curve, Error> {
    txcast_trace::curve(open(bytes, options)?, Warmup::default())
}

pub(crate) fn trace_of(ids: &[u64]) -> Trace {
    open(ids.iter().flat_map(|id| id.to_le_bytes()).collect::<Vec<_>>(), &layout("u64le")).unwrap()
}

/// Independent references by a Zipf law.
pub(crate) fn zipf(references: usize, blocks: u64, exponent: f64) -> Vec<u64> {
    Zipf::new(blocks as f64, exponent).unwrap().sample_iter(generator()).take(references).map(|id| id as u64).collect()
}

/// Easton's first example: the last block again with chance `repeat`, or else any block.
pub(crate) fn markov(references: usize, blocks: u64, repeat: f64) -> Vec<u64> {
    let (mut generator, mut last) = (generator(), 0);
    let mut next = || {
        if !generator.random_bool(repeat) {
            last = generator.random_range(0..blocks);
        }
        last
    };
    (0..references).map(|_| next()).collect()
}

/// Mattson's stack, kept as a list. Gives LRU's misses at a size.
pub(crate) fn plain_lru(ids: &[u64], warmup: usize) -> impl Fn(u64) -> u64 + use<> {
    let mut stack = Vec::new();
    let distance = |id: &u64| {
        let depth = stack.iter().rev().position(|other| other == id);
        depth.map(|depth| stack.remove(stack.len() - 1 - depth));
        stack.push(*id);
        depth.map_or(u64::MAX, |depth| depth as u64 + 1)
    };
    let distances: Vec<_> = ids.iter().map(distance).collect();
    move |size| distances[warmup..].iter().filter(|&&distance| distance > size).count() as u64
}
