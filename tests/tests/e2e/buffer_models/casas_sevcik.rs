//! The Bradford-Zipf law, the four formulas, re-references, and several pools.

use super::*;
use crate::support::assert_near;

const BRADFORD: &str = "{blocks: 1000, skew: {bradford_zipf:
    {first: 10%, core: {size: 1.6%, access: 40%}, linear: {size: 25.6%, access: 90%}, productive: 76.8%}}}";

/// Four productive blocks with p = 0.4, 0.3, 0.2 and 0.1, out of ten.
fn by_hand(blocks: u64, rest: &str) -> f64 {
    let file = "{blocks: 10, skew: {partitions: [{size: 10%, access: 40%}, {size: 10%, access: 30%},
        {size: 10%, access: 20%}, {size: 10%, access: 10%}, {size: 60%, access: 0%}]}}";
    Spec::of_file(file).buffer(blocks, &format!("policy: random, {rest}")).hit_ratio()
}

#[test]
fn each_formula_is_as_worked_by_hand() {
    let fix: f64 = 0.4 + (0.09 + 0.04 + 0.01) / 0.6;
    let q = fix.powf(10.0 * (1.0 - fix));
    let wanted = [
        ("t-unif", 0.2),
        ("n-unif", 0.5),
        ("fix", fix),
        ("fix-approximate", 0.4 + 0.09 / 0.6 + 0.09 / (2.0 * 0.6)),
        ("bz", 0.5 * (1.0 - q) / 2.0 + fix * (q + 1.0) / 2.0),
    ];
    for (model, want) in wanted {
        assert_near(by_hand(2, &format!("model: {model}")), want, 1e-9);
    }
    // H(FIX, 1, P) is the sum of the squares, 0.3.
    assert_near(by_hand(2, "model: fix, count_rereferences: false"), (fix - 0.3) / 0.7, 1e-9);
}

#[test]
fn the_bradford_zipf_law_passes_through_its_four_points() {
    for (blocks, share) in [(1, 0.1), (16, 0.4), (256, 0.9), (768, 1.0)] {
        assert_near(Spec::of_file(BRADFORD).buffer(blocks, "policy: optimal").hit_ratio(), share, 1e-9);
    }
}

#[test]
fn against_simulated_random_bz_is_the_closest_of_the_four_and_the_default_is_closer_still() {
    let spec = |model: &str| Spec::of_file(BRADFORD).buffer(100, &format!("policy: random, model: {model}"));
    let simulated = spec("bz").simulate("200000");
    let [all, productive, fix, bz, default] = ["t-unif", "n-unif", "fix", "bz", "characteristic-time"]
        .map(|model| error(&spec(model).predict(), &simulated, HIT_RATIO));
    assert!(all < productive && productive < 0.0 && fix > 0.0, "{all} {productive} {fix}");
    assert!(bz.abs() < fix.min(-productive) && bz.abs() < 8.7, "the mean error of Table 1, and this is {bz}");
    assert!(default.abs() < 0.5, "{default}");
    assert!(warns(&spec("fix").predict(), "coarse-model"));
}

#[test]
fn leaving_out_rereferences_changes_the_hit_ratio_as_in_the_simulator_and_not_the_reads() {
    let spec = Spec::of_file("{blocks: 5000, skew: {zipf: 1.2}}").buffer(30, "policy: random");
    let reduced = spec.set("internal.buffer.count_rereferences", false);
    let (counted, model) = (spec.predict(), reduced.predict());
    assert_within(0.5, &model, &reduced.simulate("200000"), HIT_RATIO);
    assert!(error(&counted, &model, HIT_RATIO) > 3.0);
    assert_eq!(counted["buffer"]["reads_per_transaction"], model["buffer"]["reads_per_transaction"]);
}

#[test]
fn files_in_named_pools_and_pinned_files_have_frames_of_their_own() {
    let spec = Spec::named("tpca-like")
        .set("internal.files", "{a: {blocks: 3000}, b: {blocks: 1000}, c: {blocks: 100}}")
        .set("internal.transactions.access.steps", "[{reference: a}, {reference: b}, {reference: c}]")
        .buffer(1000, "pinned: [c], pools: {side: {size: 200 blocks, holds: [b], policy: random, model: n-unif}}");
    let (model, simulated) = (spec.predict(), spec.simulate("100000"));
    for (file, want) in [("a", 900.0 / 3000.0), ("b", 0.2), ("c", 1.0)] {
        let path = format!("buffer.files.{file}.hit_ratio");
        assert_near(number(&model, &path), want, 1e-9);
        assert_within(0.5, &model, &simulated, &path);
    }
}
