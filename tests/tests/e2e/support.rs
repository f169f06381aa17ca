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
    let mut command = Command::new(env!("CARGO_BIN_EXE_txcast-under-test"));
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
