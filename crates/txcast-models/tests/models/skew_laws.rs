//! Laws over ranks, and Yao's formula.

use txcast_models::skew::{Law, distinct_blocks};
use txcast_system::{BradfordZipf, Skew, Slice};

use crate::support::*;

#[test]
fn zipf_agrees_with_its_sum_term_by_term_for_any_exponent() {
    for exponent in [0.01, 0.5, 0.999_999_999, 1.0, 1.1, 2.0, 7.0, 40.0] {
        let law = Law::new(&Skew::Zipf { exponent }, 10_000.0);
        let sum = |from: u32, to: u32| (from + 1..=to).rev().map(|rank| f64::from(rank).powf(-exponent)).sum::<f64>();
        for (from, to) in [(0, 1), (0, 16), (0, 17), (10, 30), (16, 18), (100, 5000), (9998, 10_000), (9999, 10_000)] {
            let share = law.share_between(f64::from(from) / 1e4, f64::from(to) / 1e4);
            assert_close(share, sum(from, to) / sum(0, 10_000), 1e-6);
        }
    }
}

#[test]
fn zipf_keeps_its_digits_over_a_quadrillion_items() {
    // The harmonic number is ln n + γ, and ζ(2) is π²/6.
    let harmonic = Law::new(&Skew::Zipf { exponent: 1.0 }, 1e15);
    assert_close(harmonic.share_of_hottest(1e-15), 1.0 / (1e15f64.ln() + 0.577_215_664_901_532_9), 1e-9);
    let square = Law::new(&Skew::Zipf { exponent: 2.0 }, 1e15);
    assert_close(square.share_between(0.5, 1.0), 1e-15 * 6.0 / std::f64::consts::PI.powi(2), 1e-9);
    assert_eq!(Law::new(&Skew::Zipf { exponent: 1e9 }, 1e15).share_of_hottest(1e-15), 1.0);
}

#[test]
fn an_item_that_straddles_two_partitions_gets_its_part_of_both() {
    let law = Law::new(&Skew::Partitions(slices(&[(0.2, 0.8), (0.8, 0.2)])), 2.0);
    assert_close(law.share_of_hottest(0.5), 0.8 + 0.2 * 0.3 / 0.8, 1e-12);
    assert_close(law.share_of_hottest(0.25), law.share_of_hottest(0.5) / 2.0, 1e-12);
}

#[test]
fn laws_without_skew_are_uniform() {
    let even = Skew::Partitions(slices(&[(0.3, 0.3), (0.7, 0.7)]));
    for skew in [Skew::Uniform, Skew::Zipf { exponent: 0.0 }, even] {
        assert!(Law::new(&skew, 100.0).is_uniform());
        assert_close(Law::new(&skew, 100.0).share_of_hottest(0.123), 0.123, 1e-12);
    }
}

#[test]
fn bradford_zipf_passes_through_its_four_points_with_the_shape_of_each_part() {
    let (core, linear) = (Slice { size: 0.016, access: 0.4 }, Slice { size: 0.256, access: 0.9 });
    let law = Law::new(&Skew::BradfordZipf(BradfordZipf { first: 0.1, core, linear, productive: 0.768 }), 1000.0);
    // The core is 0.1 √n, and 64 is halfway from 16 to 256 on a logarithmic axis.
    for (rank, want) in [(1, 0.1), (4, 0.2), (16, 0.4), (64, 0.65), (256, 0.9), (384, 0.95), (768, 1.0)] {
        assert_close(law.share_of_hottest(f64::from(rank) / 1000.0), want, 1e-12);
    }
    assert_eq!(law.share_between(0.768, 1.0), 0.0);
}

#[test]
fn yao_agrees_with_its_product() {
    for (rows, blocks) in [(20u64, 4u64), (6100, 100), (12_200, 200), (20_000, 4), (61_000_000_000, 1_000_000_000)] {
        for picked in [0, 1, 2, 15, 3000, 100_000].into_iter().filter(|&picked| picked <= rows) {
            let per_block = (rows / blocks) as f64;
            let ln_missed: f64 = (0..picked).map(|i| (-(per_block / (rows - i) as f64).min(1.0)).ln_1p()).sum();
            let want = -(blocks as f64) * ln_missed.exp_m1();
            assert_close(distinct_blocks(rows as f64, blocks as f64, picked as f64), want, 1e-6);
        }
    }
    assert_eq!(distinct_blocks(10.0, 30.0, 2.0), 6.0, "a row fills three blocks");
}
