//! The GCLOCK models, the static optimum and the weight search.

use txcast_models::buffer::{Class, find_weights};
use txcast_system::BufferModel::{GclockRefined, GclockSimple};
use txcast_system::Policy::{Fifo, Gclock, Lru, Optimal};
use txcast_system::{OnHit, Pool};

use crate::replay::{Replay, errors};
use crate::support::*;

fn weighted(weights: [u32; 3]) -> Vec<Class> {
    tpca(weights, weights, 0.0, 1)
}

/// Figures 3 to 5, and the first break-point of Figure 10.
const FIGURES: [([u32; 3], u64); 6] =
    [([0, 0, 0], 1000), ([1, 1, 0], 500), ([1, 1, 0], 3000), ([2, 1, 0], 500), ([2, 1, 0], 3000), ([42, 0, 0], 250)];

#[test]
fn the_simple_model_is_equation_5() {
    let classes = weighted([2, 1, 0]);
    let solution = solved(&modelled(GclockSimple, Gclock, 1000), &classes);
    for (class, residency) in classes.iter().zip(&solution.classes) {
        let want = class.blocks * (1.0 - (1.0 + solution.horizon * class.rate).powi(-(class.weights.load as i32 + 1)));
        assert_close(residency.resident, want, 1e-9);
    }
}

#[test]
fn the_refined_model_is_equation_10() {
    let classes = weighted([2, 1, 0]);
    let solution = solved(&modelled(GclockRefined, Gclock, 1000), &classes);
    let miss = 1.0 - solution.hit_ratio(&classes).unwrap();
    let misses_per_turn = 1000.0 / solution.frames_searched_per_miss.unwrap();
    for (class, residency) in classes.iter().zip(&solution.classes) {
        let base = (1.0 + class.rate / miss).powf(misses_per_turn);
        let sum = (base.powi(class.weights.load as i32 + 1) - 1.0) / (base - 1.0);
        assert_close(
            residency.resident,
            class.blocks / (1.0 + 1.0 / (misses_per_turn / miss * class.rate * sum)),
            1e-8,
        );
    }
}

#[test]
fn the_refined_model_is_within_half_a_point_and_the_simple_one_within_five() {
    let (mut simple, mut refined) = (Vec::new(), Vec::new());
    for (weights, frames) in FIGURES {
        let classes = weighted(weights);
        let real = Replay::measured(&pool(Gclock, frames), &classes, &[], 800_000);
        for (model, errors) in [(GclockSimple, &mut simple), (GclockRefined, &mut refined)] {
            let solution = solved(&modelled(model, Gclock, frames), &classes);
            errors.extend(solution.classes.iter().zip(&real.visits).map(|(model, real)| model.hit - real.ratio()));
        }
    }
    assert!(
        simple[3..15].iter().step_by(3).all(|&tellers| tellers < 0.0),
        "section 3.1: the simple model is pessimistic for the tellers"
    );
    assert_points("gclock-simple", simple, 5.0);
    assert_points("gclock-refined", refined, 0.5);
}

#[test]
fn the_refined_model_covers_unequal_weights_increments_several_nodes_and_fifo() {
    let cases = [
        (Gclock, OnHit::Reset, [0; 3], [2; 3], 0.0),
        (Gclock, OnHit::Reset, [4, 3, 2], [1, 1, 0], 0.0),
        (Gclock, OnHit::Increment, [1; 3], [5; 3], 0.0),
        (Gclock, OnHit::Reset, [1; 3], [1; 3], 0.1),
        (Gclock, OnHit::Reset, [1; 3], [1; 3], 0.5),
        (Fifo, OnHit::Reset, [1; 3], [1; 3], 0.1),
    ];
    let case = |(policy, on_hit, load, hit, update)| {
        errors(&Pool { on_hit, ..modelled(GclockRefined, policy, 1000) }, &tpca(load, hit, update, 4), &[], 900_000)
    };
    assert_points("gclock-refined, extended", cases.into_iter().flat_map(case), 0.5);
}

#[test]
fn frames_searched_per_miss_are_those_of_a_real_hand() {
    for classes in [weighted([0; 3]), weighted([42, 0, 0]), tpca([2; 3], [2; 3], 0.5, 4)] {
        let real = Replay::measured(&pool(Gclock, 250), &classes, &[], 200_000);
        let model = solved(&modelled(GclockRefined, Gclock, 250), &classes).frames_searched_per_miss.unwrap();
        assert_close(model, real.buffer.frames_passed() as f64 / real.loads, 0.03);
    }
}

#[test]
fn the_optimum_fills_the_hottest_partition_first() {
    for (frames, want) in [(100, 0.4), (250, 1.0), (1500, 1.5), (2750, 2.0), (15_250, 2.5), (99_999, 3.0)] {
        assert_close(hit_ratio(&pool(Optimal, frames), &weighted([1; 3])), want / 3.0, 1e-12);
    }
}

#[test]
fn the_policies_rank_as_in_figures_8_and_9() {
    let clock = |weights| hit_ratio(&modelled(GclockRefined, Gclock, 2000), &weighted(weights));
    let other = |policy| hit_ratio(&pool(policy, 2000), &weighted([1; 3]));
    let ranked =
        [clock([0; 3]), clock([1; 3]), clock([5; 3]), other(Lru), clock([1, 1, 0]), clock([2, 1, 0]), other(Optimal)];
    assert!(ranked.is_sorted(), "{ranked:?}");
}

#[test]
fn the_weight_search_finds_what_section_3_3_describes() {
    let search = |frames, share| {
        find_weights(&modelled(GclockRefined, Gclock, frames), &weighted([1; 3]), &[], &[0, 1, 2], share).unwrap()
    };
    assert!((38..=44).contains(&search(250, 0.9).weights[0]), "about 40 at the first break-point");
    assert_eq!(search(250, 0.9).weights[1..], [0, 0]);
    assert!(search(250, 0.95).weights[0] > 100, "more than 100 in some cases");
    assert!((3..=5).contains(&search(500, 0.9).weights[0]), "4 at twice that size");
    assert!(search(2750, 0.9).weights[1] > search(2750, 0.9).weights[0], "the weights cross");
    for frames in [100, 250, 500, 1000, 2000, 2750, 5000] {
        let found = search(frames, 0.9);
        assert!(found.reached && found.hit_ratio >= 0.9 * found.optimal_hit_ratio);
        assert!(found.frames_searched_per_miss.unwrap() < 10.0, "less than 10 for all cases");
    }
}

#[test]
fn on_several_nodes_the_goal_is_an_optimum_that_lends_invalidated_frames() {
    // Each block is valid 1/2.5 of the time. All tellers take 100 frames, and the other 150 hold index blocks.
    let found = find_weights(&pool(Gclock, 250), &tpca([1; 3], [1; 3], 0.5, 4), &[], &[0, 1, 2], 0.95).unwrap();
    assert_close(found.optimal_hit_ratio, (100.0 / 250.0 + 150.0 / 2500.0) / 3.0, 1e-12);
    assert!(found.reached && found.hit_ratio < found.optimal_hit_ratio);
}

#[test]
fn the_weight_search_gives_many_small_files_weights_in_the_order_of_their_heat() {
    let split = |class: Class| vec![Class { blocks: class.blocks / 25.0, ..class }; 25];
    let classes: Vec<Class> = weighted([1; 3]).into_iter().flat_map(split).collect();
    let found = find_weights(&pool(Gclock, 500), &classes, &[], &(0..75).collect::<Vec<_>>(), 0.9).unwrap();
    assert!(found.reached && found.frames_searched_per_miss < Some(10.0), "{found:?}");
    let [tellers, index, accounts] = [0, 25, 50].map(|first| &found.weights[first..first + 25]);
    assert!(tellers.iter().min() > index.iter().max() && accounts == [0; 25], "{found:?}");
}

#[test]
fn the_weight_search_gives_up_where_one_weight_has_to_serve_all() {
    let found = find_weights(&pool(Gclock, 250), &weighted([1; 3]), &[], &[0, 0, 0], 0.9).unwrap();
    assert!(!found.reached);
    assert_close(found.hit_ratio, hit_ratio(&pool(Lru, 250), &weighted([1; 3])), 1e-3);
}
