//! BDD and its warm-up, dirty and new items, and B-trees.

use super::*;
use crate::support::assert_near;

const PATTERNS: [&str; 4] = ["3P1", "3P2", "3P3", "3P4"];

/// The paper's item cache: 50,000 items of one block each, with P_write and P_new at 0.2.
fn item_cache(pattern: &str) -> Spec {
    let schema = "{tables: {created: {rows: 1, columns: {item: char(3000)}}},
        transactions: {create: {weight: 4, steps: [{insert: created}]}}}";
    let mix = "{read: {weight: 80, steps: [{reference: database}]},
        write: {weight: 16, steps: [{reference: database, update: 100%}]}}";
    Spec::of_file(&format!("{{blocks: 50000, skew: {pattern}}}"))
        .set("internal.transactions", mix)
        .set("schema", schema)
}

#[test]
fn bdd_is_within_half_a_point_of_the_simulator_for_all_four_patterns() {
    for pattern in PATTERNS {
        let spec = Spec::of_file(&format!("{{blocks: 50000, skew: {pattern}}}")).buffer(2000, "model: bdd");
        assert_within(0.5, &spec.predict(), &spec.simulate("150000"), HIT_RATIO);
    }
}

#[test]
fn with_locked_dirty_items_dcomp_is_low_and_ic_bdd_and_the_default_are_close_for_all_four_patterns() {
    for pattern in PATTERNS {
        let spec = |model: &str| item_cache(pattern).buffer(1000, &format!("dirty_limit: 20%, model: {model}"));
        let simulated = spec("dcomp").simulate("150000");
        let dcomp = error(&spec("dcomp").predict(), &simulated, HIT_RATIO);
        assert!((-6.0..0.3).contains(&dcomp), "{pattern}: {dcomp}");
        assert_within(0.5, &spec("ic-bdd").predict(), &simulated, HIT_RATIO);
        assert_within(0.5, &spec("characteristic-time").predict(), &simulated, HIT_RATIO);
    }
}

#[test]
fn with_most_of_the_cache_dirty_only_the_default_is_close() {
    let spec = |model: &str| item_cache("3P1").buffer(1000, &format!("dirty_limit: 70%, model: {model}"));
    let (simulated, dcomp) = (spec("dcomp").simulate("150000"), spec("dcomp").predict());
    assert_within(0.5, &spec("characteristic-time").predict(), &simulated, HIT_RATIO);
    assert!(error(&spec("ic-bdd").predict(), &simulated, HIT_RATIO) > 2.0);
    assert!(error(&dcomp, &simulated, HIT_RATIO) < -10.0 && warns(&dcomp, "high-dirty-limit"), "section 6.3.3");
    assert!(spec("bdd").refusal().contains("`ic-bdd`"));
}

#[test]
fn a_tree_is_followed_with_and_without_traversal_for_all_four_patterns() {
    let index = "buffer.files.accounts_pkey.hit_ratio";
    for (pattern, traverse) in PATTERNS.into_iter().flat_map(|pattern| [(pattern, true), (pattern, false)]) {
        let heap = "pools: {heap: {size: 10 blocks, holds: [accounts], model: characteristic-time}}";
        let spec = |model: &str| {
            Spec::named("pgbench-select")
                .set("schema.tables.accounts.skew", pattern)
                .set("internal", "{indexes: {accounts_pkey: {placement: scattered}}}")
                .buffer(300, &format!("model: {model}, traverse: {traverse}, {heap}"))
        };
        let simulated = spec("btree").simulate("40000");
        let two_classes = error(&spec("btree").predict(), &simulated, index);
        assert!((-5.0..0.3).contains(&two_classes), "{pattern}, traverse {traverse}: {two_classes}");
        assert_within(0.5, &spec("characteristic-time").predict(), &simulated, index);
    }
}

#[test]
fn a_uniform_file_warms_up_as_equation_1_says() {
    // The hit ratio after n references is 1 - exp(-n/1000), until it gets to 1/2. There are ten a second.
    let study = Spec::of_file("{blocks: 1000}").buffer(500, "model: bdd").json(&["buffer", "warm-up"]);
    assert_near(number(&study, "full.transactions"), 1000.0 * 2f64.ln(), 1e-3);
    assert_near(number(&study, "warm.time_s"), -100.0 * (1.0 - 0.95 * 0.5f64).ln(), 1e-3);
    for point in study["points"].as_array().unwrap() {
        let want = (1.0 - (-number(point, "time_s") / 100.0).exp()).min(0.5);
        assert!((number(point, "hit_ratio") - want).abs() < 2e-3, "{point}");
    }
}

#[test]
fn a_warm_up_takes_as_long_as_the_disk_needs_to_read_the_blocks() {
    // Everything fits, so 95% of the blocks must be read, at 1 ms each; the load alone would take 0.3 s.
    let spec = Spec::of_file("{blocks: 10000}").buffer(20_000, "policy: lru").set("hardware.disks.shared.count", 1);
    for load in ["{rate: 100000/s}", "{clients: 1}"] {
        let study = spec.set("load", load).set("internal.costs", "{commit: 1us}").json(&["buffer", "warm-up"]);
        assert_near(number(&study, "warm.time_s"), 9.5, 0.02);
        assert!(study["full"].is_null() && study["reads_settled"].is_null());
    }
}
