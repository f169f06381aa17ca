//! What holds for every model and every pool.

use proptest::prelude::*;
use txcast_models::buffer::{Class, Solution, WarmUp, solve};
use txcast_system::BufferModel::{self, *};
use txcast_system::{ClockWeights, Locality, OnHit, Policy, Pool, Probability};

use crate::support::*;

/// Every model, with each policy that it is for.
fn analyses() -> Vec<(BufferModel, Policy)> {
    use Policy::*;
    let mut all: Vec<_> =
        [Lru, Fifo, Random, Gclock, ClockSweep, Optimal].map(|policy| (CharacteristicTime, policy)).into();
    all.extend([Fifo, Gclock, ClockSweep].iter().flat_map(|&policy| [(GclockSimple, policy), (GclockRefined, policy)]));
    all.extend([DanTowsley, Bdd, Dcomp, IcBdd, Btree, WorkingSet].map(|model| (model, Lru)));
    all.extend([TUnif, NUnif, Fix, FixApproximate, Bz].map(|model| (model, Random)));
    all
}

/// A number whose logarithm is uniform.
fn magnitude(low: f64, high: f64) -> impl Strategy<Value = f64> {
    (low.ln()..high.ln()).prop_map(f64::exp)
}

fn sometimes(value: impl Strategy<Value = f64> + 'static) -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), value]
}

fn read_only() -> impl Strategy<Value = Class> {
    let rate = prop_oneof![1 => Just(0.0), 6 => magnitude(1e-6, 1e3)];
    (magnitude(1.0, 1e9), rate, prop_oneof![0..4u32, 0..400u32]).prop_map(|(blocks, rate, weight)| Class {
        weights: ClockWeights { load: weight, hit: weight },
        ..Class::new(blocks.round(), rate / blocks)
    })
}

fn anything() -> impl Strategy<Value = Class> {
    let traffic = (sometimes(0.0..1.0), sometimes(0.0..30.0), sometimes(0.0..3.0), sometimes(0.0..5.0));
    (read_only(), traffic, 0..9u32, 0..8).prop_map(|(class, (update, others, pins, ring), hit, kind)| match kind {
        0 => Class::created(class.total_rate(), 1.0 + 20.0 * pins),
        1 => Class { locality: Locality::Repeats(Probability(update)), ..class },
        _ => Class {
            update,
            invalidation: others * update * class.rate,
            pins: 1.0 + pins,
            ring_rate: ring * class.rate,
            weights: ClockWeights { hit, ..class.weights },
            scan: (kind == 2).then_some(0),
            ..class
        },
    })
}

fn check_ranges(solution: &Solution, classes: &[Class], frames: u64) -> Result<(), TestCaseError> {
    for (class, residency) in classes.iter().zip(&solution.classes) {
        prop_assert!(
            [residency.hit, residency.scan_hit].iter().all(|ratio| (0.0..=1.0).contains(ratio)),
            "{residency:?}"
        );
        prop_assert!(
            residency.resident >= 0.0 && (class.new_blocks || residency.resident <= class.blocks * (1.0 + 1e-9))
        );
    }
    prop_assert!(solution.horizon > 0.0 && solution.resident() <= frames as f64 * (1.0 + 1e-6), "{solution:?}");
    Ok(())
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn every_model_fills_the_pool_and_never_loses_by_more_memory(
        classes in prop::collection::vec(read_only(), 1..6),
        frames in magnitude(1.0, 1e10),
        growth in magnitude(1.001, 10.0),
    ) {
        let sizes = [frames as u64, (frames * growth).ceil() as u64];
        for (model, policy) in analyses() {
            let counted = classes.iter().filter(|class| class.rate > 0.0 || model == TUnif);
            let capacity: f64 = counted.map(|class| class.blocks).sum();
            let [small, large] = sizes.map(|frames| solved(&modelled(model, policy, frames), &classes));
            check_ranges(&small, &classes, sizes[0])?;
            let want = capacity.min(sizes[0] as f64);
            prop_assert!((small.resident() - want).abs() <= 1e-6 * want, "{model:?} {policy:?} {small:?}");
            prop_assert!(large.hit_ratio(&classes) >= small.hit_ratio(&classes).map(|hit| hit - 1e-8), "{model:?} {policy:?}");
        }
    }

    #[test]
    fn so_does_any_model_that_accepts_updates_scans_pins_and_new_blocks(
        classes in prop::collection::vec(anything(), 1..5),
        (frames, growth) in (magnitude(1.0, 1e10), magnitude(1.05, 10.0)),
        (limit, scan, increments) in (sometimes(0.01..0.95), sometimes(magnitude(1e-9, 1.0)), any::<bool>()),
    ) {
        let sizes = [frames as u64, (frames * growth).ceil() as u64];
        for (model, policy) in analyses() {
            let on_hit = if increments { OnHit::Increment } else { OnHit::Reset };
            let pool = |frames| Pool { on_hit, dirty_limit: (limit > 0.0).then_some(Probability(limit)), ..modelled(model, policy, frames) };
            let [Ok(small), Ok(large)] = sizes.map(|frames| solve(&pool(frames), &classes, &[scan])) else {
                prop_assert!(model != CharacteristicTime);
                continue;
            };
            check_ranges(&small, &classes, sizes[0])?;
            // A static allocation keeps an invalidated block's frame empty, and these models' T is not the pool's.
            let fills = small.horizon.is_finite() && !matches!((model, policy), (_, Policy::Optimal) | (Dcomp | TUnif | NUnif | Fix | FixApproximate | Bz, _));
            prop_assert!(!fills || small.resident() >= sizes[0] as f64 * (1.0 - 1e-6), "{model:?} {policy:?} {small:?}");
            let [small, large] = [small, large].map(|solution| solution.hit_ratio_with_scans(&classes, &[scan]));
            prop_assert!(large >= small.map(|hit| hit - 1e-6), "{model:?} {policy:?}: {small:?} then {large:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn a_warm_up_starts_empty_and_ends_in_the_steady_state(
        classes in prop::collection::vec(read_only(), 1..4),
        frames in magnitude(1.0, 1e10),
    ) {
        for (_, policy) in analyses().into_iter().take(6) {
            let warm_up = WarmUp::new(&pool(policy, frames as u64), &classes, &[]).unwrap();
            prop_assert_eq!(warm_up.at(0.0).resident(), 0.0);
            for (late, steady) in warm_up.at(1e60).classes.iter().zip(&warm_up.steady().classes) {
                prop_assert!((late.hit - steady.hit).abs() < 1e-6, "{policy:?}");
            }
        }
    }
}

#[test]
fn one_frame_a_buffer_larger_than_the_data_and_an_unread_partition_suit_every_model() {
    let classes = [Class::new(40.0, 1.0), Class::new(60.0, 0.0)];
    for (model, policy) in analyses() {
        let one = solved(&modelled(model, policy, 1), &classes);
        assert_close(one.classes[0].hit, if model == TUnif { 0.01 } else { 0.025 }, 1e-6);
        let all = solved(&modelled(model, policy, 1000), &classes);
        assert_eq!((all.classes[0].hit, all.horizon), (1.0, f64::INFINITY), "{model:?}");
        assert_eq!(all.classes[1].resident, if model == TUnif { 60.0 } else { 0.0 }, "{model:?}");
        assert_eq!(solved(&modelled(model, policy, 10), &[]).hit_ratio(&[]), None);
    }
}
