//! The clock's closed forms and recursions against a plain solution of its chain.

use nalgebra::{DMatrix, DVector};
use txcast_models::buffer::Class;
use txcast_system::{BufferModel, ClockWeights, OnHit, Policy, Pool};

use crate::support::*;

fn after_hit(count: usize, hit: usize, on_hit: OnHit) -> usize {
    if on_hit == OnHit::Reset { hit } else { count + usize::from(count < hit) }
}

/// The generator of one block's count between two passes of the hand.
fn generator(class: &Class, on_hit: OnHit) -> DMatrix<f64> {
    let (hit, counts) = (class.weights.hit as usize, class.weights.hit.max(class.weights.load) as usize + 2);
    let mut generator = DMatrix::from_diagonal_element(counts, counts, -class.rate - class.invalidation);
    for count in 0..counts {
        for (pins, chance) in pins(class) {
            generator[(count, (0..pins).fold(count, |count, _| after_hit(count, hit, on_hit)))] += class.rate * chance;
        }
    }
    generator
}

fn pins(class: &Class) -> [(usize, f64); 2] {
    [(class.pins as usize, 1.0 - class.pins.fract()), (class.pins as usize + 1, class.pins.fract())]
}

/// The hit ratio, given each count's mean stay.
fn hit_from(class: &Class, on_hit: OnHit, stays: &DVector<f64>) -> f64 {
    let ClockWeights { load, hit } = class.weights;
    let loaded = |pins: usize| (1..pins).fold(load as usize, |count, _| after_hit(count, hit as usize, on_hit));
    let odds = class.rate * pins(class).iter().map(|&(pins, chance)| chance * stays[loaded(pins)]).sum::<f64>();
    odds / (1.0 + odds)
}

/// Lowers each count by one, and evicts at zero.
fn hand(counts: usize) -> DMatrix<f64> {
    DMatrix::from_fn(counts, counts, |from, to| f64::from(u8::from(from == to + 1)))
}

fn cases() -> impl Iterator<Item = (OnHit, Class)> {
    let weights = [(1, 1), (1, 5), (2, 9), (7, 3), (4, 0), (3, 40), (0, 0), (0, 4)];
    let traffic = [(0.0, 1.0), (0.3, 1.0), (0.0, 2.0), (0.1, 1.4), (0.1, 3.5)];
    let all = weights.into_iter().flat_map(move |weights| traffic.map(|traffic| (weights, traffic)));
    all.flat_map(|((load, hit), (invalidation, pins))| {
        let class = Class { invalidation, pins, weights: ClockWeights { load, hit }, ..Class::new(1000.0, 1.0) };
        [OnHit::Reset, OnHit::Increment].map(|on_hit| (on_hit, class.clone()))
    })
}

#[test]
fn the_default_model_solves_the_chain_of_a_steady_hand() {
    for (on_hit, class) in cases() {
        let solution = solved(&Pool { on_hit, ..pool(Policy::Gclock, 600) }, std::slice::from_ref(&class));
        let (time, v) = (solution.horizon, class.invalidation);
        let generator = generator(&class, on_hit);
        let counts = generator.nrows();
        let turn = (&generator * time).exp() * hand(counts);
        let per_turn = |time: f64| DVector::repeat(counts, if v > 0.0 { (1.0 - (-v * time).exp()) / v } else { time });
        let stays = (DMatrix::identity(counts, counts) - turn).lu().solve(&per_turn(time)).unwrap();

        // A block that is loaded into an invalidated frame has a first turn of any length. Of the loads, those are
        // the 600 v invalidations out of 400 misses.
        let (reused, steps) = (1.5 * v, 200.0);
        let half_step = (generator * (0.5 * time / steps)).exp();
        let (mut after_pass, mut mixed) = (hand(counts) * &stays, (1.0 - reused) * stays);
        for step in 0..steps as u32 {
            after_pass = &half_step * after_pass;
            mixed += (per_turn((f64::from(step) + 0.5) * time / steps) + &after_pass) * (reused / steps);
            after_pass = &half_step * after_pass;
        }
        assert_close(solution.classes[0].hit, hit_from(&class, on_hit, &mixed), if v > 0.0 { 1e-4 } else { 1e-8 });
    }
}

#[test]
fn the_simple_model_solves_the_chain_of_a_memoryless_hand() {
    for (on_hit, class) in cases().filter(|(on_hit, class)| *on_hit == OnHit::Reset || class.pins == 1.0) {
        let pool = Pool { on_hit, ..modelled(BufferModel::GclockSimple, Policy::Gclock, 600) };
        let solution = solved(&pool, std::slice::from_ref(&class));
        let generator = generator(&class, on_hit);
        let counts = generator.nrows();
        let leaving = (DMatrix::identity(counts, counts) - hand(counts)) / solution.horizon - generator;
        let stays = leaving.lu().solve(&DVector::repeat(counts, 1.0)).unwrap();
        assert_close(solution.classes[0].hit, hit_from(&class, on_hit, &stays), 1e-8);
    }
}

#[test]
fn large_equal_weights_approach_lru() {
    let lru = solved(&pool(Policy::Lru, 1000), &tpca([1; 3], [1; 3], 0.1, 4));
    for weight in [500, u32::MAX] {
        let clock = solved(&pool(Policy::Gclock, 1000), &tpca([weight; 3], [weight; 3], 0.1, 4));
        assert_close(clock.classes[0].hit, lru.classes[0].hit, 1e-7 + 1.0 / f64::from(weight));
    }
}
