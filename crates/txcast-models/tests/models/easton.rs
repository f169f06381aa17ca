//! Working-set functions, clusters and windows.

use rand::RngExt;
use txcast_cache::Buffer;
use txcast_models::buffer::{Class, solve, working_sets};
use txcast_system::BufferModel::{CharacteristicTime, WorkingSet};
use txcast_system::Policy::{ClockSweep, Fifo, Gclock, Lru, Random};
use txcast_system::{ClockWeights, Locality, OnHit, Probability};

use crate::replay::{Replay, Tally};
use crate::support::*;

/// 18,000 card holders, with M_i(τ) = 1/72,000 and S_i(τ) = 6/72 at τ = 2000.
fn cards() -> Class {
    let locality = Locality::Clusters { tau: 2000.0, miss_ratio: 18_000.0 / 72_000.0, resident: 18_000.0 * 6.0 / 72.0 };
    Class { locality, ..partition(18_000.0, 1.0, 0.0, 1) }
}

#[test]
fn table_1_comes_out_to_every_printed_digit() {
    for (window, printed) in [(2000.0, "0.250 1500"), (16_000.0, "0.202 4654"), (32_000.0, "0.159 7527")] {
        let set = working_sets(&[cards()], window).unwrap()[0];
        assert_eq!(format!("{:.3} {:.0}", set.miss_ratio, set.resident), printed);
        for model in [WorkingSet, CharacteristicTime] {
            let hit = hit_ratio(&modelled(model, Lru, set.resident.round() as u64), &[cards()]);
            assert_eq!(format!("{:.3}", 1.0 - hit), printed[..5]);
        }
    }
}

#[test]
fn below_the_working_set_of_tau_the_model_refuses_and_the_default_warns() {
    let refusal = solve(&modelled(WorkingSet, Lru, 1499), &[cards()], &[]).unwrap_err();
    assert!(refusal.reason.contains("S(τ) = 1500") && refusal.hint.contains("at least 1500"), "{refusal}");
    let guess = solved(&pool(Lru, 1499), &[cards()]);
    assert_eq!(guess.warnings[0].code, "below-working-set");
    assert!(guess.classes[0].hit < 0.75);
    assert!(working_sets(&[cards()], 1999.0).unwrap_err().hint.contains("at least 2000"));
}

#[test]
fn the_markov_example_has_the_working_sets_of_its_own_string() {
    let (repeat, blocks) = (0.7, [5usize, 200]);
    let class = |blocks: usize| Class {
        locality: Locality::Repeats(Probability(repeat)),
        file_rate: 1.0,
        ..partition(blocks as f64, 0.5, 0.0, 1)
    };
    let (mut rng, mut block) = (rng(4), 0);
    let mut last_use = [i32::MIN / 2; 205];
    let mut gaps = Vec::new();
    for time in 0..1_000_000 {
        if !rng.random_bool(repeat) {
            block = if rng.random() { rng.random_range(0..5) } else { rng.random_range(5..205) };
        }
        gaps.push(time - std::mem::replace(&mut last_use[block], time));
    }
    for window in [1, 10, 300] {
        let sets = working_sets(&blocks.map(class), f64::from(window)).unwrap();
        let misses = gaps.iter().filter(|&&gap| gap > window).count() as f64 / 1e6;
        let resident = gaps.iter().map(|&gap| f64::from(gap.min(window))).sum::<f64>() / 1e6;
        assert_close((sets[0].miss_ratio + sets[1].miss_ratio) / 2.0, misses, 0.01);
        assert_close(sets[0].resident + sets[1].resident, resident, 0.01);
    }
}

#[test]
fn repeats_are_followed_under_every_policy() {
    let repeating = |class| Class { locality: Locality::Repeats(Probability(0.6)), file_rate: 1.0, ..class };
    let classes: Vec<Class> = tpca([1; 3], [1; 3], 0.0, 1).into_iter().map(repeating).collect();
    let error = |pool| hit_ratio(&pool, &classes) - Replay::measured(&pool, &classes, &[], 400_000).hit_ratio();
    assert_points("repeats", [Lru, Fifo, Random, Gclock, ClockSweep].map(|policy| error(pool(policy, 1000))), 0.5);
    assert_points("working-set, Markov", [error(modelled(WorkingSet, Lru, 1000))], 0.5);
}

#[test]
fn a_real_buffer_of_credit_cards_has_the_miss_ratio_of_the_model() {
    // A card wakes after 66,000 references on average, and is used four times, 1333 references apart.
    let mut rng = rng(5);
    let mut uses: Vec<(u32, u64)> = Vec::new();
    for card in 0..18_000 {
        let mut time = 0.0;
        while time < 600_000.0 {
            time += -66_000.0 * rng.random::<f64>().ln();
            uses.extend((0..4).map(|i| ((time + f64::from(i) * 4000.0 / 3.0) as u32, card)));
            time += 6000.0;
        }
    }
    uses.sort_unstable();
    let error = |(policy, frames)| {
        let (mut buffer, mut tally) = (Buffer::new(policy, OnHit::Reset, frames, 0).unwrap(), Tally::default());
        for &(time, card) in uses.iter().take_while(|(time, _)| *time < 600_000) {
            let hit = buffer.access(card, ClockWeights::default()).hit;
            if time > 100_000 {
                tally.add(hit);
            }
        }
        hit_ratio(&modelled(WorkingSet, policy, frames), &[cards()]) - tally.ratio()
    };
    assert_points("working-set against lru", [(Lru, 2000), (Lru, 4654), (Lru, 7527)].map(error), 0.5);
    assert_points("working-set against a clock", [(Gclock, 2000), (Gclock, 4654), (Gclock, 7527)].map(error), 1.0);
}

#[test]
fn a_file_with_a_window_keeps_its_working_set_and_leaves_the_rest() {
    let classes = [Class { window: Some(16_000.0), ..cards() }, Class::new(1000.0, 5.0)];
    let solution = solved(&pool(Fifo, 4904), &classes);
    assert_eq!(format!("{:.3}", 1.0 - solution.classes[0].hit), "0.202");
    assert_eq!(format!("{:.2}", solution.classes[1].hit), "0.25");
    assert!(solve(&pool(Lru, 4000), &classes, &[]).unwrap_err().reason.contains("4654"));
}
