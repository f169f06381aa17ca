//! Profiles, against closed forms and replays.

use std::collections::HashSet;
use std::fmt::Write;

use rand::RngExt;
use txcast_spec::profile::{Profile, REPLAYED};
use txcast_system::{MissCurve, Policy};
use txcast_trace::{Fit, FitOptions, Misfit, ReplayOptions, ReplayPolicy, Trace, fit, replay};

use crate::support::{columns, generator, markov, open, trace_of, zipf};

/// With the curves of LRU and RANDOM alone.
fn quick_fit(trace: Trace, set: impl FnOnce(&mut FitOptions)) -> Fit {
    let mut options = FitOptions::default();
    options.policies.clear();
    set(&mut options);
    fit(trace, &options, &|| {}).unwrap()
}

fn against_lru(fit: &Fit, model: &str, input: &str) -> Misfit {
    fit.errors[0].models.iter().find(|error| (error.model, error.input) == (model, input)).unwrap().lru.unwrap()
}

fn on_line(MissCurve(points): &MissCurve, size: f64) -> f64 {
    let [(x0, y0), (x1, y1)] = *points.array_windows().find(|[_, to]| to.0 >= size).unwrap();
    y0 + (y1 - y0) * (size - x0) / (x1 - x0)
}

/// Clusters as Easton has them: `active` blocks are in use at a time, each for 10 references on average.
fn clustered(references: usize, blocks: u64, active: usize) -> Vec<u64> {
    let mut generator = generator();
    let mut in_use: Vec<_> = (0..active as u64).collect();
    let mut next = || {
        let slot = generator.random_range(0..active);
        if generator.random_bool(0.1) {
            in_use[slot] = generator.random_range(0..blocks);
        }
        in_use[slot]
    };
    (0..references).map(|_| next()).collect()
}

#[test]
fn every_curve_of_a_profile_is_within_half_a_point_of_a_replay() {
    let ids =
        [zipf(20_000, 2000, 0.9), (5000..5300).cycle().take(6000).collect(), clustered(14_000, 2000, 30)].concat();
    let file = fit(trace_of(&ids), &FitOptions::default(), &|| {}).unwrap().profile.whole;
    for policy in REPLAYED.into_iter().chain([Policy::Lru]) {
        let mut options = ReplayOptions::default();
        options.policies = vec![ReplayPolicy::Buffer(policy)];
        options.sizes = vec![1, 3, 17, 44, 130, 277, 299, 300, 301, 333, 780, 1234, file.blocks];
        for point in replay(trace_of(&ids), &options, &|| {}).unwrap().points {
            let error = on_line(&file.curve(policy).unwrap(), point.size_blocks as f64) - point.miss_ratio;
            assert!(error.abs() < 0.005, "{error} for {point:?}");
        }
    }
}

#[test]
fn a_zipf_trace_gives_back_its_exponent_and_independence_predicts_it() {
    let fit = quick_fit(trace_of(&zipf(200_000, 1000, 0.9)), |_| {});
    let file = &fit.profile.whole;
    assert!((file.zipf.exponent - 0.9).abs() < 0.01 && file.zipf.ks_distance < 0.01, "{:?}", file.zipf);
    assert!(file.bradford_zipf.unwrap().ks_distance < 0.03, "{:?}", file.bradford_zipf);
    assert!(against_lru(&fit, "characteristic-time", "skew classes").mean < 0.01);
    assert!(against_lru(&fit, "characteristic-time", "curves").worst < 0.005);
    assert!(against_lru(&fit, "n-unif", "skew classes").worst > 0.3);
}

#[test]
fn a_bradford_zipf_trace_gives_back_its_four_points() {
    let share = |rank: f64| match rank {
        ..=20.0 => 0.05 * rank.powf(8f64.ln() / 20f64.ln()),
        ..=200.0 => 0.4 + 0.45 * (rank / 20.0).ln() / 10f64.ln(),
        _ => 0.85 + 0.15 * (1.0 - 200.0 / rank) / (1.0 - 200.0 / 1000.0),
    };
    let count = |rank: u64| (2e5 * (share(rank as f64) - share(rank as f64 - 1.0))).round() as usize;
    let ids: Vec<_> = (1..=1000).flat_map(|rank| std::iter::repeat_n(rank, count(rank))).collect();
    let file = quick_fit(trace_of(&ids), |_| {}).profile.whole;
    let law = file.bradford_zipf.unwrap();
    assert!(law.ks_distance < 0.005 && law.ks_distance < file.zipf.ks_distance / 5.0, "{law:?}");
    assert!(
        (law.first - 0.05).abs() < 0.005
            && (law.core.size - 0.02).abs() < 0.003
            && (law.linear.size - 0.2).abs() < 0.05,
        "{law:?}"
    );
}

#[test]
fn the_kolmogorov_smirnov_distance_is_the_largest_gap_at_any_rank() {
    let ids: Vec<_> =
        (0..100).flat_map(|block| std::iter::repeat_n(block, if block < 20 { 160 } else { 10 })).collect();
    let file = quick_fit(trace_of(&ids), |_| {}).profile.whole;
    assert_eq!(file.skew_classes, [(20, 3200), (80, 800)]);
    let harmonic = |rank: u32| (1..=rank).map(|rank| f64::from(rank).powf(-file.zipf.exponent)).sum::<f64>();
    let measured = |rank: u32| f64::from(rank.min(20) * 150 + rank * 10) / 4000.0;
    let largest = (1..=100).map(|rank| (harmonic(rank) / harmonic(100) - measured(rank)).abs()).fold(0.0, f64::max);
    assert!((file.zipf.ks_distance - largest).abs() < 2e-4, "{largest} and {:?}", file.zipf);
}

#[test]
fn the_working_set_functions_are_those_of_eastons_appendix() {
    let ids = zipf(500, 40, 0.8);
    for (window, miss_ratio, resident, _) in quick_fit(trace_of(&ids), |_| {}).profile.whole.working_set {
        let window = window as usize;
        let misses = ids.windows(window + 1).filter(|string| !string[..window].contains(&string[window])).count();
        let sizes: usize = ids.windows(window).map(|string| string.iter().collect::<HashSet<_>>().len()).sum();
        assert!((miss_ratio * (500 - window) as f64 / misses as f64 - 1.0).abs() < 1e-3, "M({window})");
        assert!((resident * (501 - window) as f64 / sizes as f64 - 1.0).abs() < 1e-3, "S({window})");
    }
}

#[test]
fn eastons_markov_example_has_the_parameters_that_he_derives() {
    // With r = 0.6 and 200 equal blocks: G(T) = 1 - r from τ = 1 on, M(1) = (1 - r)(1 - 1/200), and S(1) = 1.
    let file = quick_fit(trace_of(&markov(100_000, 200, 0.6)), |_| {}).profile.whole;
    let easton = file.easton.unwrap();
    assert_eq!((easton.tau, easton.level, easton.resident), (1, true, 1.0));
    assert!((easton.miss_ratio - 0.398).abs() < 0.005);
    assert!(file.working_set[..8].iter().all(|point| (point.3 - 0.4).abs() < 0.01), "{:?}", file.working_set);
}

#[test]
fn tau_is_where_clusters_have_ended_and_eastons_model_then_beats_independence() {
    // A block in use is referenced every 50 references, so nearly all clusters end within a few hundred.
    let fit = quick_fit(trace_of(&clustered(200_000, 3000, 50)), |_| {});
    let easton = fit.profile.whole.easton.as_ref().unwrap();
    assert!((128..=1024).contains(&easton.tau) && easton.level, "{easton:?}");
    assert!(against_lru(&fit, "working-set", "clusters").worst < 0.02);
    assert!(against_lru(&fit, "working-set", "cluster classes").worst < 0.02);
    assert!(against_lru(&fit, "characteristic-time", "skew classes").worst > 0.5);
}

fn trace_of_files(files: u64) -> Trace {
    let mut text = "relation,block,op\n".to_owned();
    for (index, (file, block)) in zipf(30_000, files, 0.7).into_iter().zip(clustered(30_000, 300, 5)).enumerate() {
        writeln!(text, "t{file},{block},{}", if file == 1 && index % 4 == 0 { "w" } else { "r" }).unwrap();
    }
    open(text, &columns("relation,block")).unwrap()
}

#[test]
fn each_file_has_the_profile_of_its_own_references() {
    let profile = quick_fit(trace_of_files(3), |_| {}).profile;
    let pairs = zipf(30_000, 3, 0.7).into_iter().zip(clustered(30_000, 300, 5));
    let mut alone =
        quick_fit(trace_of(&pairs.filter(|pair| pair.0 == 2).map(|pair| pair.1).collect::<Vec<_>>()), |_| {});
    alone.profile.whole.writes = Some(0);
    assert_eq!(profile.select("t2"), alone.profile.select("any name"));
    assert!((profile.select("t1").unwrap().update().0 - 0.25).abs() < 0.01);
    assert_eq!(profile.select("*").unwrap().references, 30_000);
    assert!(profile.select("t4").unwrap_err().contains("`t1`, `t2`, `t3`, and `*`"));
}

#[test]
fn a_profile_of_many_files_stays_within_32_kb_and_says_what_it_left_out() {
    let fit = quick_fit(trace_of_files(500), |_| {});
    assert!(fit.profile.to_yaml().len() <= 32_000);
    assert!(fit.profile.files.len() >= 20 && fit.profile.files.keys()[0] == "t1");
    assert_eq!(fit.profile.files.len() as u64 + fit.profile.files_left_out.unwrap(), 500);
    assert_eq!(fit.summary.reading.warnings[0].code, "files-left-out");
}

#[test]
fn a_damaged_profile_is_refused_with_the_place_and_the_rule() {
    let text = quick_fit(trace_of(&[1, 2, 3, 1, 2, 3, 1, 1]), |_| {}).profile.to_yaml();
    for (from, to, expected) in [
        ("version: 1", "version: 2\nnew: 1", "has version 2"),
        ("version: 1", "", "not a profile"),
        ("blocks: 3", "blocks: 3\n  bloks: 3", "bloks"),
        ("blocks: 3", "blocks: 4", "whole.miss_ratio.lru: must end at the number of blocks"),
        ("references: 8", "references: 9", "references add up to 8"),
        ("lru: [[1, 0.875]", "lru: [[1, 0.1]", "cannot rise"),
        ("lru: [[1, 0.875]", "lru: [[1, 87.5]", "from 0 to 1"),
        ("lru: [[1, 0.875]", "lru: [[2, 0.875]", "frames must rise"),
        ("lru:", "arc:", "no curve for `lru`"),
    ] {
        let message = Profile::parse("p.yaml", &text.replacen(from, to, 1)).unwrap_err();
        assert!(message.contains("p.yaml") && message.contains(expected), "{message}");
    }
    for length in (0..text.find("skew_classes").unwrap()).step_by(7) {
        assert!(Profile::parse("p.yaml", &text[..length]).is_err());
    }
}
