//! The output of `txcast buffer`, and what it does with input that it cannot use.

use super::*;
use crate::support::{assert_near, text};

const COMMANDS: [&str; 4] = ["weights", "warm-up", "saturation", "working-set"];

#[test]
fn each_study_has_its_text() {
    let specs = ["tpca-like", "data-sharing", "data-sharing", "credit-card"];
    for (command, spec) in COMMANDS.into_iter().zip(specs) {
        insta::assert_snapshot!(command, text(&Spec::named(spec).args(&["buffer", command])));
    }
}

#[test]
fn each_study_answers_for_tables_at_any_size_in_every_format() {
    for (command, size) in
        COMMANDS.into_iter().flat_map(|command| ["1 blocks", "64MB", "1TB"].map(|size| (command, size)))
    {
        let spec = Spec::named("pgbench-tpcb").set("internal.buffer.size", size);
        let within = if command == "weights" { vec!["--within", "20%"] } else { vec![] };
        let args = |format| spec.args(&[&["buffer", command, "--format", format], &within[..]].concat());
        assert_eq!(serde_json::from_str::<Value>(&text(&args("json"))).unwrap()["format"], 1);
        let csv = text(&args("csv"));
        let widths: Vec<usize> = csv.lines().map(|line| line.split(',').count()).collect();
        assert!(widths.len() > 1 && widths.iter().all(|&width| width == widths[0]) && !csv.contains("NaN"), "{csv}");
    }
}

#[test]
fn a_warm_up_ends_at_the_hit_ratio_that_predict_gives() {
    let spec = Spec::named("pgbench-tpcb").set("internal.buffer.pinned", "[branches]");
    assert_near(number(&spec.json(&["buffer", "warm-up"]), "steady_hit_ratio"), spec.hit_ratio(), 1e-3);
}

#[test]
fn input_that_cannot_be_used_says_why() {
    for command in COMMANDS {
        assert!(refusal(&["buffer", command, "specs/queue.yaml"]).contains("no buffer to study"));
    }
    assert!(refusal(&["buffer", "weights", "specs/tpca-like.yaml", "--within", "100%"]).contains("below 100%"));
    assert!(refusal(&["buffer", "working-set", "specs/tpca-like.yaml", "--windows", "0"]).contains("whole number"));
    let scanning = Spec::named("tpca-like").set("internal.transactions.access.steps", "[{scan: database}]");
    assert!(refusal(&scanning.args(&["buffer", "working-set"])).contains("scans `database`"));
    let refused = Spec::named("data-sharing").set("internal.buffer.model", "bdd");
    assert!(refusal(&refused.args(&["buffer", "saturation"])).contains("invalidation"));
}
