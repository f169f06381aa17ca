//! The formulas of section 5, by hand and against RANDOM.

use txcast_models::buffer::Class;
use txcast_system::BufferModel::{self, Bz, CharacteristicTime, Fix, FixApproximate, NUnif, TUnif};
use txcast_system::Policy::Random;
use txcast_system::{BradfordZipf, Pool, Skew, Slice};

use crate::replay::Replay;
use crate::support::*;

/// Four productive blocks with p = 0.4, 0.3, 0.2 and 0.1, out of ten.
fn by_hand() -> Vec<Class> {
    vec![Class::new(1.0, 2.0), Class::new(6.0, 0.0), Class::new(1.0, 4.0), Class::new(1.0, 1.0), Class::new(1.0, 3.0)]
}

fn hit(model: BufferModel, frames: u64) -> f64 {
    hit_ratio(&modelled(model, Random, frames), &by_hand())
}

fn bz(uniform: f64, fix: f64) -> f64 {
    let q = fix.powf(10.0 * (1.0 - fix));
    uniform * (1.0 - q) / 2.0 + fix * (q + 1.0) / 2.0
}

#[test]
fn each_formula_is_as_worked_by_hand() {
    let fix = 0.4 + (0.09 + 0.04 + 0.01) / 0.6;
    assert_close(hit(TUnif, 2), 0.2, 1e-12);
    assert_close(hit(NUnif, 2), 0.5, 1e-12);
    assert_close(hit(Fix, 1), 0.3, 1e-12);
    assert_close(hit(Fix, 2), fix, 1e-12);
    assert_close(hit(FixApproximate, 2), 0.4 + 0.09 / 0.6 + 0.09 / (2.0 * 0.6), 1e-12);
    assert_close(hit(Bz, 2), bz(0.5, fix), 1e-12);
    for model in [NUnif, Fix, FixApproximate, Bz] {
        assert_eq!([hit(model, 4), hit(model, 5)], [1.0, 1.0]);
    }
}

#[test]
fn immediate_rereferences_are_taken_out_as_the_paper_does() {
    for model in [TUnif, NUnif, Fix, FixApproximate, Bz] {
        for frames in [1, 2, 3] {
            let pool = Pool { count_rereferences: false, ..modelled(model, Random, frames) };
            let want = (hit(model, frames) - hit(model, 1)) / (1.0 - hit(model, 1));
            assert!((hit_ratio(&pool, &by_hand()) - want).abs() < 1e-12, "{model:?} at {frames}");
        }
    }
    let pool = Pool { count_rereferences: false, ..pool(Random, 3) };
    assert_close(hit_ratio(&pool, &by_hand()), (hit(CharacteristicTime, 3) - 0.3) / 0.7, 1e-12);
}

#[test]
fn against_random_the_uniform_models_are_low_fix_is_high_and_bz_lies_between() {
    let (core, linear) = (Slice { size: 0.02, access: 0.3 }, Slice { size: 0.4, access: 0.9 });
    let skews =
        [Skew::Zipf { exponent: 1.0 }, Skew::BradfordZipf(BradfordZipf { first: 0.05, core, linear, productive: 0.8 })];
    let models = [TUnif, NUnif, Fix, FixApproximate, Bz, CharacteristicTime];
    let mut errors = models.map(|_| Vec::new());
    for classes in skews.iter().map(|skew| skewed(skew, 1000.0)) {
        for frames in [10, 30, 100, 300, 600] {
            let real = Replay::measured(&pool(Random, frames), &classes, &[], 200_000).hit_ratio();
            for (model, errors) in models.iter().zip(&mut errors) {
                errors.push(hit_ratio(&modelled(*model, Random, frames), &classes) - real);
            }
        }
    }
    assert!(errors[0].iter().zip(&errors[1]).all(|(all, productive)| all <= productive && *productive < 0.0));
    assert!(errors[2].iter().all(|&fix| fix > 0.0));
    // The greatest errors of the paper's Table 1, and then the default's.
    for ((model, errors), points) in models.iter().zip(errors).zip([57.4, 53.6, 22.0, 22.0, 26.1, 0.5]) {
        assert_points(&format!("{} against random", model.name()), errors, points);
    }
}

#[test]
fn a_model_that_is_far_from_the_default_says_so() {
    let classes = skewed(&Skew::Zipf { exponent: 1.0 }, 1000.0);
    assert_eq!(solved(&modelled(NUnif, Random, 100), &classes).warnings[0].code, "coarse-model");
    assert!(solved(&modelled(NUnif, Random, 100), &[Class::new(1000.0, 1.0)]).warnings.is_empty());
}
