//! Runs the command as a user would.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// The root of the workspace.
pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// The command, to be run in the root of the workspace.
pub(crate) fn txcast(args: &[&str]) -> Command {
    let mut command = Command::new(txcast_tests::programs::tested("txcast").unwrap());
    command.args(args).current_dir(root()).env("NO_COLOR", "1");
    command
}

/// Runs the command, which must exit with `status`.
#[track_caller]
pub(crate) fn run(args: &[&str], status: i32) -> Output {
    let output = txcast(args).output().expect("the command starts");
    assert_eq!(output.status.code(), Some(status), "txcast {args:?}\n{}", String::from_utf8_lossy(&output.stderr));
    output
}

/// The standard output of a command that answers.
#[track_caller]
pub(crate) fn text(args: &[&str]) -> String {
    String::from_utf8(run(args, 0).stdout).expect("the output is UTF-8")
}

/// The JSON of a command that answers.
#[track_caller]
pub(crate) fn json(args: &[&str]) -> Value {
    serde_json::from_str(&text(&[args, &["--format", "json"]].concat())).expect("the output is JSON")
}

/// The message of a command that cannot use its input.
#[track_caller]
pub(crate) fn refusal(args: &[&str]) -> String {
    String::from_utf8_lossy(&run(args, 2).stderr).into_owned()
}

/// What is at a dotted path.
pub(crate) fn at<'a>(json: &'a Value, path: &str) -> &'a Value {
    path.split('.').fold(json, |value, key| match (value, key.parse::<usize>()) {
        (Value::Array(_), Ok(index)) => &value[index],
        _ => &value[key],
    })
}

/// The number at a dotted path.
#[track_caller]
pub(crate) fn number(json: &Value, path: &str) -> f64 {
    at(json, path).as_f64().unwrap_or_else(|| panic!("{path} is {}, not a number", at(json, path)))
}

/// Fails unless `got` is within `relative` of `want`.
#[track_caller]
pub(crate) fn assert_near(got: f64, want: f64, relative: f64) {
    assert!((got - want).abs() <= relative * want.abs(), "{got} is not within {relative} of {want}");
}

/// One of `specs/`, with each `PATH=VALUE` set.
#[track_caller]
pub(crate) fn spec(name: &str, settings: &[&str]) -> txcast::Spec {
    let mut spec = txcast::Spec::from_file(root().join(format!("specs/{name}.yaml"))).expect("the spec is there");
    for setting in settings {
        let (path, value) = setting.split_once('=').expect("a setting has a value");
        spec.set(path, value).expect("the value is YAML");
    }
    spec
}

/// Its prediction.
#[track_caller]
pub(crate) fn predicted(name: &str, settings: &[&str]) -> txcast::Prediction {
    spec(name, settings).predict().unwrap_or_else(|error| panic!("{error}"))
}

/// The mean response time of a stable system.
#[track_caller]
pub(crate) fn mean(prediction: &txcast::Prediction) -> f64 {
    prediction.response_time_s.expect("the system is stable").mean
}

/// Whether it has a warning with this code.
pub(crate) fn warns(prediction: &txcast::Prediction, code: &str) -> bool {
    prediction.warnings.iter().any(|warning| warning.code == code)
}

/// The files in a folder of the workspace that end in `.yaml`, in order.
pub(crate) fn yaml_files(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(root().join(folder))
        .expect("the folder is there")
        .map(|entry| entry.expect("it can be listed").path());
    let mut files: Vec<PathBuf> =
        entries.filter(|path| path.extension().is_some_and(|ending| ending == "yaml")).collect();
    files.sort();
    files
}
