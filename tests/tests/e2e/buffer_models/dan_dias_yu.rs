//! `dan-towsley`, saturation points, and the buffer that cannot keep a rerun's blocks.

use super::*;
use crate::support::assert_near;

fn application(nodes: u32, blocks: u64) -> Spec {
    Spec::named("data-sharing").set("hardware.nodes", nodes).buffer(blocks, "model: dan-towsley")
}

#[test]
fn first_runs_and_reruns_are_within_a_point_of_the_simulator() {
    for spec in [application(1, 1000), application(4, 3000), application(6, 3000).set("load.rate_per_node", "20/s")] {
        let (model, simulated) = (spec.predict(), spec.simulate("15000"));
        for path in [partition("hot"), partition("cold"), "buffer.rerun_hit_ratio".into()] {
            assert_within(1.0, &model, &simulated, &path);
        }
        assert_near(number(&model, "response_time_s.mean"), number(&simulated, "response_time_s.mean"), 0.02);
    }
}

#[test]
fn hot_hits_fall_and_cold_hits_rise_as_nodes_are_added() {
    let predictions = [1, 2, 4, 6].map(|nodes| application(nodes, 3000).predict());
    for pair in predictions.windows(2) {
        assert!(error(&pair[1], &pair[0], &partition("hot")) < 0.0);
        assert!(error(&pair[1], &pair[0], &partition("cold")) > 0.0);
    }
}

#[test]
fn reruns_raise_the_hit_ratio_of_first_runs_as_the_load_grows() {
    let at = |rate: &str| application(6, 3000).set("load.rate_per_node", rate).hit_ratio();
    assert!(at("25/s") > at("7/s") + 0.005, "section 5");
}

#[test]
fn more_memory_helps_a_partition_up_to_its_saturation_point_and_no_further() {
    let spec = |blocks| application(4, blocks).set("internal.concurrency", "{protocol: none}");
    let study = spec(3000).json(&["buffer", "saturation"]);
    let hot = &study["points"][0];
    assert_eq!((&hot["name"], &hot["saturated"]), (&"database.hot".into(), &true.into()));
    // Equation 3 is zero at Y/βD = 1 / (1 + (N-1) p_u).
    let (best, size) = (number(hot, "best_hit_ratio"), number(hot, "size_blocks") as u64);
    assert_near(best, 1.0 / 1.9, 0.002);
    let hit = |blocks| number(&spec(blocks).predict(), &partition("hot"));
    assert!(hit(size - 10) < 0.99 * best && hit(size + 10) > 0.99 * best && hit(100 * size) <= best + 1e-9);
}

#[test]
fn a_buffer_too_small_to_keep_a_reruns_blocks_gets_a_warning() {
    assert!(warns(&application(4, 40).predict(), "rerun-flush"));
    assert!(!warns(&application(4, 3000).predict(), "rerun-flush"));
}

#[test]
fn a_model_outside_its_assumptions_is_refused_with_the_reason_and_one_that_fits() {
    let message = Spec::named("data-sharing").buffer(3000, "model: bdd").refusal();
    assert!(
        ["internal.buffer.model", "invalidation", "`dan-towsley`"].iter().all(|part| message.contains(part)),
        "{message}"
    );
    let message = Spec::named("pgbench-select").set("internal.buffer.model", "dan-towsley").refusal();
    assert!(message.contains("`clock-sweep`") && message.contains("`gclock-refined`"), "{message}");
}
