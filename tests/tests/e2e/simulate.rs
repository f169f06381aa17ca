//! `txcast simulate`, `txcast validate`, and a sample of the accuracy survey.

use txcast_tests::survey::{self, FAMILIES, Figure, Survey};

use crate::support::{assert_near, at, json, number, refusal, run, text};

/// An M/M/1 queue at 50%, whose mean response time is 20 ms.
const QUEUE: &[&str] = &[
    "specs/queue.yaml",
    "--set=hardware.cpu.cores=1",
    "--set=internal.transactions.job.steps=[{cpu: 10ms}]",
    "--set=load={rate: 50/s}",
];

fn on_queue<'a>(command: &'a str, options: &[&'a str]) -> Vec<&'a str> {
    [&[command], QUEUE, options].concat()
}

#[test]
fn simulate_has_every_key_of_predict_with_intervals_beside_them() {
    let (model, simulation) =
        (json(&on_queue("predict", &[])), json(&on_queue("simulate", &["--transactions", "100K"])));
    assert!(model.as_object().unwrap().keys().all(|key| simulation.get(key).is_some()));
    assert_near(number(&simulation, "response_time_s.mean"), 0.02, 0.04);
    let [low, high] =
        ["low", "high"].map(|end| number(&simulation, &format!("confidence_intervals.response_time_s.mean.{end}")));
    assert!(low < number(&simulation, "response_time_s.mean") && number(&simulation, "response_time_s.mean") < high);
    assert_eq!(number(&simulation, "simulation.transactions"), 100_000.0);
}

#[test]
fn the_seed_decides_the_output() {
    let with = |seed| text(&on_queue("simulate", &["--transactions", "5000", "--seed", seed]));
    assert_eq!(with("3"), with("3"));
    assert_ne!(with("3"), with("4"));
    assert!(with("3").contains("95% interval"));
}

#[test]
fn csv_gives_each_figure_with_its_interval() {
    let csv = text(&on_queue("simulate", &["--transactions", "5000", "--format", "csv"]));
    assert!(csv.starts_with("figure,value,low,high\n"));
    let row = csv.lines().find_map(|line| line.strip_prefix("response_time_s.mean,")).unwrap();
    let cells: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(cells[1] < cells[0] && cells[0] < cells[2], "{row}");
}

#[test]
fn a_saturated_system_is_an_answer_on_which_both_agree() {
    let simulation = json(&on_queue("simulate", &["--set=load.rate=150/s"]));
    assert_eq!(
        (at(&simulation, "status").as_str(), at(&simulation, "bottleneck").as_str()),
        (Some("saturated"), Some("cpu"))
    );
    assert!(at(&simulation, "response_time_s").is_null());
    assert!(text(&on_queue("validate", &["--set=load.rate=150/s"])).contains("agree that the system is saturated"));
}

#[test]
fn validate_exits_1_outside_the_tolerance() {
    let validation = json(&on_queue("validate", &[]));
    assert_eq!(at(&validation, "figures.0.figure"), "response_time_s.mean");
    assert_near(number(&validation, "figures.0.model"), 0.02, 1e-6);

    // Constant bursts make it an M/D/1 queue, at 15 ms: the model is a third above that.
    let output = run(&on_queue("validate", &["--constant-bursts", "--format", "json"]), 1);
    let validation = serde_json::from_slice(&output.stdout).unwrap();
    assert_near(number(&validation, "figures.0.error"), 1.0 / 3.0, 0.05);
    assert_eq!(at(&validation, "figures.0.verdict"), "outside");
    run(&on_queue("validate", &["--constant-bursts", "--tolerance", "60%"]), 0);
    run(&on_queue("validate", &["--transactions", "5000", "--tolerance", "0.0001%"]), 1);
}

#[test]
fn options_that_cannot_be_used_are_refused_with_the_mend() {
    assert!(refusal(&on_queue("simulate", &["--transactions", "0"])).contains("from 1 up"));
    assert!(refusal(&on_queue("simulate", &["--precision", "0%"])).contains("such as 1%"));
    assert!(
        refusal(&on_queue("simulate", &["--transactions", "9", "--precision", "1%"])).contains("cannot be used with")
    );
    assert!(refusal(&on_queue("validate", &["--tolerance", "5"])).contains("write 5% or 0.05"));
}

#[test]
fn a_spec_too_large_to_warm_up_gets_the_way_out() {
    let huge = ["--set=schema.tables.accounts.rows=1e11", "--set=internal.buffer.size=4TB"];
    let message = refusal(&[&["simulate", "specs/pgbench-select.yaml"], &huge[..]].concat());
    assert!(message.contains("too large to warm up") && message.contains("txcast predict"), "{message}");
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_prints_what_is_known_so_far() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let mut command = crate::support::txcast(&on_queue("simulate", &["--transactions", "1e12", "--format", "json"]));
    let mut child =
        command.env("RAYON_NUM_THREADS", "1").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(progress.any(|line| line.starts_with("measuring")));
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    let simulation = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), at(&simulation, "simulation.stopped").as_str()), (Some(0), Some("interrupt")));
    assert_near(number(&simulation, "response_time_s.mean"), 0.02, 0.1);
}

#[test]
fn a_sample_of_the_survey_meets_its_aim() {
    let survey = Survey { references: 200_000, ..Survey::default() };
    let sample = FAMILIES.iter().flat_map(|family| survey.run(family, family.systems / 25).unwrap());
    let inside: Vec<_> = sample.filter(|outcome| outcome.is_inside()).collect();
    assert!(inside.len() >= 8, "only {} systems are inside the region", inside.len());
    assert!(survey::median(inside.iter().filter_map(|outcome| outcome.error(Figure::Mean))).unwrap() < 0.02);
    for outcome in &inside {
        assert!(!outcome.is_miss() || !outcome.warnings()[0].is_empty(), "missed without a warning:\n{}", outcome.yaml);
    }
}
