//! Working sets, clusters and windows.

use super::*;
use crate::support::{assert_near, text};

fn cards() -> Spec {
    Spec::named("credit-card")
}

#[test]
fn table_1_comes_out_to_every_printed_digit_from_clusters_and_from_their_working_set() {
    let by_functions = cards().set(
        "internal.files.accounts",
        "{blocks: 18000, working_set: {tau: 2000, miss_ratio: 25%, size: 1500 blocks}}",
    );
    let command = ["buffer", "working-set", "--windows", "2000,16000,32K"];
    for spec in [cards(), by_functions] {
        let study = spec.json(&command);
        let row = |point: &Value| {
            format!("{} {:.3} {:.0}", point["window"], number(point, "miss_ratio"), number(point, "size_blocks"))
        };
        let table: Vec<String> = study["points"].as_array().unwrap().iter().map(row).collect();
        assert_eq!(table, ["2000 0.250 1500", "16000 0.202 4654", "32000 0.159 7527"]);
    }
    let shown = text(&cards().args(&command));
    assert!(["0.250  1,500", "0.202  4,654", "0.159  7,527"].iter().all(|row| shown.contains(row)), "{shown}");
}

#[test]
fn a_buffer_of_the_working_sets_size_has_its_miss_ratio_in_the_model_and_the_simulator() {
    let model = cards().predict();
    assert_eq!(format!("{:.3}", number(&model, "buffer.reads_per_transaction")), "0.202");
    assert_within(0.5, &model, &cards().simulate("200000"), HIT_RATIO);
}

#[test]
fn below_the_working_set_of_tau_there_is_a_clear_message() {
    let message = cards().buffer(1000, "model: working-set").refusal();
    assert!(message.contains("below the S(τ) = 1500") && message.contains("at least 1500 blocks"), "{message}");
    assert!(warns(&cards().buffer(1000, "policy: lru").predict(), "below-working-set"));
    let message = refusal(&cards().args(&["buffer", "working-set", "--windows", "1999"]));
    assert!(message.contains("at least 2000"), "{message}");
}

#[test]
fn the_markov_example_follows_equation_9_and_the_simulator() {
    let spec = Spec::of_file("{blocks: 50, repeat: 60%}").buffer(20, "model: working-set");
    let point = &spec.json(&["buffer", "working-set", "--windows", "11"])["points"][0];
    // λ = 0.02, ρ = (1 - r) λ, and τ = 1.
    let idle = (1.0 - 0.02) * (1.0 - 0.4 * 0.02f64).powi(10);
    assert_near(number(point, "size_blocks"), 50.0 * (1.0 - idle), 1e-9);
    assert_near(number(point, "miss_ratio"), 0.4 * idle, 1e-9);

    let skewed = Spec::of_file("{blocks: 5000, skew: 80-20, repeat: 60%}").buffer(300, "model: working-set");
    assert_within(0.5, &skewed.predict(), &skewed.simulate("200000"), HIT_RATIO);
}

#[test]
fn a_file_with_its_own_window_leaves_the_rest_of_the_pool_to_the_others() {
    let spec = Spec::named("tpca-like")
        .set("internal.files", "{a: {blocks: 5000, skew: 80-20, window: 500}, b: {blocks: 1000}}")
        .set("internal.transactions.access.steps", "[{reference: a, count: 2}, {reference: b}]")
        .buffer(1000, "model: working-set");
    let (model, simulated) = (spec.predict(), spec.simulate("150000"));
    let within = |blocks: f64, access: f64| access * (1.0 - (1.0 - access / blocks).powi(500));
    assert_near(number(&model, "buffer.files.a.hit_ratio"), within(1000.0, 0.8) + within(4000.0, 0.2), 1e-3);
    assert_within(0.5, &model, &simulated, "buffer.files.a.hit_ratio");
    assert_within(0.5, &model, &simulated, "buffer.files.b.hit_ratio");
}
