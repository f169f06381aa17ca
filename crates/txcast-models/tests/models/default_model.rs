//! The characteristic-time model against real buffers.

use std::sync::Arc;

use txcast_models::buffer::{Class, solve};
use txcast_system::{Locality, MissCurve, MissCurves, OnHit, Policy, Pool, Probability, Skew};

use crate::replay::{Replay, errors};
use crate::support::*;

const POLICIES: [Policy; 5] = [Policy::Lru, Policy::Fifo, Policy::Random, Policy::Gclock, Policy::ClockSweep];

#[test]
fn every_policy_is_within_half_a_point_in_each_partition_on_one_node_and_on_four() {
    for policy in POLICIES {
        let cases = [(500, 0.0), (3000, 0.0), (500, 0.1), (3000, 0.5)];
        let case = |(frames, update)| errors(&pool(policy, frames), &tpca([1; 3], [1; 3], update, 4), &[], 700_000);
        assert_points(policy.name(), cases.into_iter().flat_map(case), 0.5);
    }
}

#[test]
fn a_load_weight_of_zero_is_followed_where_invalidated_frames_are_reused_in_place() {
    let cases = [
        (OnHit::Reset, [0; 3], [2; 3], 500, 0.1),
        (OnHit::Reset, [0; 3], [2; 3], 3000, 0.5),
        (OnHit::Reset, [0; 3], [0; 3], 1000, 0.5),
        (OnHit::Reset, [2, 1, 0], [2, 1, 0], 3000, 0.5),
        (OnHit::Increment, [0; 3], [3; 3], 1000, 0.1),
    ];
    let case = |(on_hit, load, hit, frames, update)| {
        errors(&Pool { on_hit, ..pool(Policy::Gclock, frames) }, &tpca(load, hit, update, 4), &[], 700_000)
    };
    assert_points("gclock, load weight 0, four nodes", cases.into_iter().flat_map(case), 1.0);
}

#[test]
fn repeated_pins_ring_hits_and_new_blocks_are_followed() {
    let mut classes = tpca([1; 3], [3; 3], 0.0, 1);
    classes[0].pins = 1.5;
    classes[1].ring_rate = 3.0 * classes[1].rate;
    classes[2].pins = 2.0;
    classes.push(Class::created(0.1, 61.0));
    let case = |policy| errors(&pool(policy, 2000), &classes, &[], 900_000);
    assert_points("pins, rings and new blocks", POLICIES.into_iter().flat_map(case), 0.5);
}

#[test]
fn locked_dirty_blocks_are_followed_under_every_policy() {
    for policy in POLICIES {
        let cases = [(0.2, 0.2, 1), (0.7, 0.2, 1), (0.5, 0.05, 1), (0.3, 0.8, 1), (0.5, 0.2, 2)];
        let case = |(limit, update, nodes)| {
            let pool = Pool { dirty_limit: Some(Probability(limit)), ..pool(policy, 1000) };
            let mut classes = tpca([1; 3], [1; 3], update, nodes);
            classes.push(Class::created(0.1 * update, 1.0));
            errors(&pool, &classes, &[], 400_000)
        };
        // The clocks' formula is an approximation, at its worst where most visits are updates.
        let points = if matches!(policy, Policy::Gclock | Policy::ClockSweep) { 3.5 } else { 0.5 };
        assert_points(&format!("{} with a dirty limit", policy.name()), cases.into_iter().flat_map(case), points);
    }
}

/// Hot and cold blocks, and a file of `blocks` blocks that is also scanned.
fn scanned(blocks: f64) -> Vec<Class> {
    let file = Class { scan: Some(0), ..partition(blocks, 0.2, 0.0, 1) };
    vec![partition(60.0, 0.5, 0.0, 1), partition(600.0, 0.3, 0.0, 1), file]
}

#[test]
fn a_scan_floods_the_pool_as_it_does_a_real_one() {
    for policy in POLICIES {
        let cases = [(4.0, 1e-3), (50.0, 2e-3), (150.0, 1e-3), (150.0, 8e-3), (300.0, 1e-3), (1000.0, 3e-3)];
        let case = |(blocks, rate)| errors(&pool(policy, 200), &scanned(blocks), &[rate], 400_000);
        // The others come with a warning.
        let points = if matches!(policy, Policy::Lru | Policy::Random) { 1.5 } else { 8.0 };
        assert_points(&format!("{} with a scan", policy.name()), cases.into_iter().flat_map(case), points);
    }
}

#[test]
fn a_clock_warns_of_a_scan_above_a_quarter_of_its_frames() {
    let codes = |policy, blocks| {
        let solution = solve(&pool(policy, 200), &scanned(blocks), &[1e-3]).unwrap();
        solution.warnings.iter().map(|warning| warning.code).collect::<Vec<_>>()
    };
    assert_eq!(codes(Policy::ClockSweep, 150.0), ["rough-scan"]);
    assert!(codes(Policy::ClockSweep, 50.0).is_empty() && codes(Policy::Lru, 150.0).is_empty());
}

#[test]
fn two_scans_flood_lru_together() {
    let mut classes = scanned(120.0);
    classes.push(Class { scan: Some(1), ..Class::new(100.0, 0.0) });
    assert_points("lru with two scans", errors(&pool(Policy::Lru, 250), &classes, &[3e-3, 6e-3], 1_000_000), 1.5);
}

#[test]
fn a_scan_of_a_file_that_does_not_fit_never_hits_under_lru_and_always_does_if_it_fits() {
    let classes = [Class { scan: Some(0), ..Class::new(1000.0, 0.0) }];
    let scan_hit = |frames| solve(&pool(Policy::Lru, frames), &classes, &[1.0]).unwrap().classes[0].scan_hit;
    assert_eq!([scan_hit(1), scan_hit(999), scan_hit(1000)], [0.0, 0.0, 1.0]);
}

#[test]
fn the_number_of_frames_does_not_have_to_be_large() {
    let classes = skewed(&Skew::Zipf { exponent: 1.0 }, 1000.0);
    for frames in [1, 4, 32] {
        let error = |policy| {
            let pool = pool(policy, frames);
            hit_ratio(&pool, &classes) - Replay::measured(&pool, &classes, &[], 200_000).hit_ratio()
        };
        assert_points(&format!("{frames} frames"), POLICIES.map(error), 0.5);
    }
}

#[test]
fn a_uniform_file_hits_in_proportion_to_the_pool_at_any_scale() {
    for policy in POLICIES.into_iter().chain([Policy::Optimal]) {
        for (frames, blocks) in [(1, 1e15), (250, 1000.0), (999_999_999, 1e9)] {
            assert_close(
                hit_ratio(&pool(policy, frames), &[Class::new(blocks, 3.0 / blocks)]),
                frames as f64 / blocks,
                1e-9,
            );
        }
    }
}

fn measured(rate: f64, lru: &[(f64, f64)], others: Vec<(Policy, MissCurve)>) -> Class {
    let blocks = lru[lru.len() - 1].0;
    let curves = MissCurves { lru: MissCurve(lru.to_vec()), others };
    Class { locality: Locality::Measured(Arc::new(curves)), ..Class::new(blocks, rate / blocks) }
}

#[test]
fn a_measured_file_alone_gets_the_curve_of_its_policy_or_a_warning() {
    let lru = [(0.0, 1.0), (10.0, 0.5), (100.0, 0.5), (200.0, 0.0), (300.0, 0.0)];
    let fifo = MissCurve(vec![(0.0, 1.0), (100.0, 0.2), (110.0, 0.3), (300.0, 0.1)]);
    let classes = [measured(7.0, &lru, vec![(Policy::Fifo, fifo)])];
    for (frames, miss) in [(5, 0.75), (10, 0.5), (50, 0.5), (180, 0.1)] {
        assert_close(1.0 - hit_ratio(&pool(Policy::Lru, frames), &classes), miss, 1e-8);
        assert_close(1.0 - hit_ratio(&pool(Policy::ClockSweep, frames), &classes), miss, 1e-8);
    }
    for (frames, miss) in [(50, 0.6), (105, 0.25), (205, 0.2), (5000, 0.1)] {
        assert_close(1.0 - hit_ratio(&pool(Policy::Fifo, frames), &classes), miss, 1e-8);
    }
    assert!(solved(&pool(Policy::Fifo, 50), &classes).warnings.is_empty());
    assert_eq!(solved(&pool(Policy::Random, 50), &classes).warnings[0].code, "borrowed-curve");
}

#[test]
fn the_curve_of_a_uniform_file_shares_a_pool_as_that_file_does() {
    let other = partition(300.0, 0.6, 0.0, 1);
    for policy in [Policy::Lru, Policy::Fifo, Policy::Random] {
        let by_curve =
            solved(&pool(policy, 400), &[measured(0.4, &[(0.0, 1.0), (1000.0, 1e-9)], vec![]), other.clone()]);
        let by_rate = solved(&pool(policy, 400), &[partition(1000.0, 0.4, 0.0, 1), other.clone()]);
        assert_close(by_curve.classes[0].hit, by_rate.classes[0].hit, 1e-6);
    }
}
