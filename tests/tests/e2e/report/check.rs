//! `txcast check`, as a team's CI would run it.

use insta::assert_snapshot;

use super::SMALL;
use crate::support::{json, refusal, run, text};

#[test]
fn a_missed_goal_exits_1() {
    assert_snapshot!("met", text(&["check", SMALL]));
    let missed = run(&["check", SMALL, "--goal", "list_loans.mean <= 1ms"], 1);
    assert_snapshot!("missed", String::from_utf8(missed.stdout).unwrap());
}

#[test]
fn a_goal_is_held_to_the_exact_figure() {
    // One core at half load is an M/M/1 queue, whose mean is twice the service time.
    let queue = ["--set", "internal.transactions={t: {steps: [{cpu: 10ms}]}}", "--set", "semantic=null"];
    let load = ["--set", "internal.costs=null", "--set", "load.rate=50/s", "--set", "scenarios=null"];
    let check = |goal: &str, status| run(&[&["check", SMALL, "--set", goal], &queue[..], &load[..]].concat(), status);
    check("goals=[mean <= 20.01ms]", 0);
    check("goals=[mean <= 19.99ms]", 1);
}

#[test]
fn an_overloaded_system_misses_its_goals() {
    let overloaded = run(&["check", SMALL, "--set", "load.rate=2000/s"], 1);
    assert_snapshot!("overloaded", String::from_utf8(overloaded.stdout).unwrap());
}

#[test]
fn a_spec_without_goals_is_only_validated() {
    assert!(text(&["check", SMALL, "--set", "goals=null"]).contains("valid, with its 2 scenarios"));
    assert_eq!(json(&["check", SMALL, "--set", "goals=null"])["met"], true);
}

#[test]
fn a_fault_in_a_scenario_or_a_goal_exits_2() {
    assert!(refusal(&["check", SMALL, "--set", "scenarios={typo: {hardware.node: 2}}"]).contains("nodes"));
    assert!(refusal(&["check", SMALL, "--set", "goals=[borow.p95 <= 1s]"]).contains("borrow"));
}
