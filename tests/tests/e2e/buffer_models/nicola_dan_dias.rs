//! The GCLOCK models, the static optimum and the weight search.

use super::*;
use crate::support::{assert_near, run};

const SEARCHED: &str = "buffer.pools.default.frames_searched_per_miss";

fn tpca() -> Spec {
    Spec::named("tpca-like")
}

#[test]
fn the_refined_model_is_within_half_a_point_of_the_simulator() {
    let four_nodes = tpca().set("hardware.nodes", 4).set("internal.files.database.update", "10%");
    let cases = [
        (tpca(), "policy: gclock, weights: {teller: 2, index: 1, account: 0}"),
        (tpca(), "policy: gclock, weights: 0, hit_weights: 2"),
        (tpca(), "policy: gclock, weights: 1, hit_weights: 5, on_hit: increment"),
        (tpca(), "policy: fifo"),
        (four_nodes, "policy: gclock, weights: 1"),
    ];
    for (spec, policy) in cases {
        let spec = spec.buffer(1000, &format!("model: gclock-refined, {policy}"));
        let (model, simulated) = (spec.predict(), spec.simulate("400000"));
        ["teller", "index", "account"].iter().for_each(|name| assert_within(0.5, &model, &simulated, &partition(name)));
        if policy.contains("gclock") {
            assert_near(number(&model, SEARCHED), number(&simulated, SEARCHED), 0.03);
        }
    }
}

#[test]
fn the_simple_model_is_a_few_points_low_for_the_tellers() {
    let spec = tpca().set("internal.buffer.model", "gclock-simple");
    let error = error(&spec.predict(), &spec.simulate("200000"), &partition("teller"));
    assert!((-5.0..-1.0).contains(&error), "section 2.1 says within 5, and this is {error}");
}

#[test]
fn the_static_optimum_keeps_the_hottest_partitions() {
    let spec = tpca().buffer(1000, "policy: optimal");
    let model = spec.predict();
    assert_near(number(&model, HIT_RATIO), (1.0 + 750.0 / 2500.0) / 3.0, 1e-9);
    assert_within(0.5, &model, &spec.simulate("200000"), HIT_RATIO);
}

#[test]
fn the_tellers_need_a_weight_of_about_forty_at_250_blocks_and_set_takes_it_back() {
    let spec = tpca().buffer(250, "policy: lru, model: bdd, hit_weights: 3");
    let found = spec.json(&["buffer", "weights", "--within", "90%"]);
    assert!((38.0..=44.0).contains(&number(&found, "weights.0.weight")), "{found}");
    assert!(number(&found, "pools.0.frames_searched_per_miss") < 10.0);

    let settings = found["settings"].as_array().unwrap().iter().filter_map(|setting| setting.as_str()?.split_once('='));
    let tuned = settings.fold(spec, |spec, (path, value)| spec.set(path, value));
    assert_near(tuned.hit_ratio(), number(&found, "pools.0.hit_ratio"), 1e-9);
    assert!((number(&tuned.simulate("200000"), HIT_RATIO) - 0.9 / 3.0).abs() < 0.005);
}

#[test]
fn weights_for_any_names_and_several_pools_are_taken_back() {
    let files = r#"{a: {partitions: {hot: {blocks: 100, access: 1}, "it's: 1": {blocks: 9000, access: 1}}},
        "2": {partitions: {hot: {blocks: 200, access: 1}, a: {blocks: 9000, access: 1}}}}"#;
    let spec = tpca()
        .set("internal.files", files)
        .set("internal.transactions.access.steps", r#"[{reference: a}, {reference: "2"}]"#)
        .buffer(150, r#"pools: {other: {size: 250 blocks, holds: ["2"], policy: random}}"#);
    let found = spec.json(&["buffer", "weights"]);
    let settings = found["settings"].as_array().unwrap().iter().filter_map(|setting| setting.as_str()?.split_once('='));
    let tuned = settings.fold(spec, |spec, (path, value)| spec.set(path, value)).predict();
    assert_near(number(&tuned, "buffer.pools.default.hit_ratio"), number(&found, "pools.0.hit_ratio"), 1e-9);
    assert_near(number(&tuned, "buffer.pools.other.hit_ratio"), number(&found, "pools.1.hit_ratio"), 1e-9);
}

#[test]
fn a_goal_that_no_weights_meet_exits_with_one() {
    let spec = Spec::of_file("{blocks: 5000, skew: 80-20}").buffer(500, "policy: gclock");
    let output = run(&spec.args(&["buffer", "weights", "--within", "95%"]), 1);
    assert!(String::from_utf8_lossy(&output.stdout).contains("found no GCLOCK weights"));
}
