//! The speed of trace curves and replays beside libCacheSim's, in CPU time, and the error of a sampled curve.
//!
//! `pip install libcachesim`, then `cargo bench -p txcast-tests --bench traces`. `PYTHON` names another interpreter.
//! CPU time and memory come from `/proc`, so it needs Linux.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rand::SeedableRng;
use rand_distr::{Distribution, Zipf};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

const REFERENCES: u32 = 20_000_000;
const IDS: f64 = 1e6;
const EXPONENT: f64 = 0.9;
const FRAMES: &str = "100000";

struct Trace {
    path: PathBuf,
    layout: &'static str,
}

/// One run of txcast, from its start to its exit.
struct Run {
    cpu_seconds: f64,
    peak_megabytes: f64,
    json: Value,
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let traces = generate(folder.path())?;
    println!("| Trace | txcast | txcast, CPU s | libCacheSim, CPU s | Ratio |\n|---|---|--:|--:|--:|");
    for trace in &traces {
        compare(trace)?;
    }
    println!("\n| Through a pipe | ns a reference | at ten times the length | Peak MB | at ten times |");
    println!("|---|--:|--:|--:|--:|");
    for command in [&["replay"][..], &["curve"], &["curve", "--sample"]] {
        lengthen(&traces[0], command)?;
    }
    sampling_error(&traces[1])
}

/// The same references as text and as binary.
fn generate(folder: &Path) -> Result<[Trace; 2]> {
    let traces = ["ids", "oracle-general"].map(|layout| Trace { path: folder.join(layout), layout });
    let mut text = BufWriter::new(File::create(&traces[0].path)?);
    let mut binary = BufWriter::new(File::create(&traces[1].path)?);
    let (zipf, mut generator) = (Zipf::new(IDS, EXPONENT)?, Xoshiro256PlusPlus::seed_from_u64(1));
    for time in 0..REFERENCES {
        let id = (zipf.sample(&mut generator) as u64).wrapping_mul(0x2545_f491_4f6c_dd1d) >> 16;
        writeln!(text, "{id}")?;
        for field in [&time.to_le_bytes()[..], &id.to_le_bytes(), &1u32.to_le_bytes(), &(-1i64).to_le_bytes()] {
            binary.write_all(field)?;
        }
    }
    text.flush()?;
    binary.flush()?;
    Ok(traces)
}

fn compare(trace: &Trace) -> Result<()> {
    for policy in ["lru", "fifo", "gclock"] {
        let (theirs, miss_ratio) = libcachesim(trace, policy)?;
        for command in ["replay", "curve"].into_iter().filter(|&command| command == "replay" || policy == "lru") {
            let run = || txcast(trace, &[command, "--policy", policy, "--sizes", FRAMES], None);
            let mut runs = [run()?, run()?, run()?];
            runs.sort_by(|a, b| a.cpu_seconds.total_cmp(&b.cpu_seconds));
            let Run { cpu_seconds: ours, json, .. } = &runs[1];
            ensure!((ratios(json)[0] - miss_ratio).abs() < 1e-7, "libCacheSim has {miss_ratio}, and txcast {json}");
            println!("| {} | {command}, {policy} | {ours:.2} | {theirs:.2} | {:.1} |", trace.layout, theirs / ours);
        }
    }
    Ok(())
}

fn lengthen(trace: &Trace, command: &[&str]) -> Result<()> {
    let args = [command, &["--sizes", FRAMES]].concat();
    let (short, long) = (txcast(trace, &args, Some(1))?, txcast(trace, &args, Some(10))?);
    let cost = |run: &Run| 1e9 * run.cpu_seconds / run.json["references"].as_f64().unwrap_or(f64::NAN);
    let memory = format!("{:.0} | {:.0}", short.peak_megabytes, long.peak_megabytes);
    println!("| {} | {:.1} | {:.1} | {memory} |", command.join(" "), cost(&short), cost(&long));
    Ok(())
}

fn sampling_error(trace: &Trace) -> Result<()> {
    let curve = |more: &[&str]| txcast(trace, &[&["curve", "--sizes", "20K..1M:20K"], more].concat(), None);
    let exact = ratios(&curve(&[])?.json);
    println!("\n| Sampled blocks | Mean error, points | Worst |\n|--:|--:|--:|");
    for sample in ["8192", "65536"] {
        let sampled = ratios(&curve(&["--sample-blocks", sample])?.json);
        let errors: Vec<_> =
            exact.iter().zip(sampled).map(|(exact, sampled)| 100.0 * (exact - sampled).abs()).collect();
        let (mean, worst) =
            (errors.iter().sum::<f64>() / errors.len() as f64, errors.iter().copied().fold(0.0, f64::max));
        println!("| {sample} | {mean:.2} | {worst:.2} |");
    }
    Ok(())
}

fn ratios(json: &Value) -> Vec<f64> {
    json["points"].as_array().into_iter().flatten().filter_map(|point| point["miss_ratio"].as_f64()).collect()
}

/// Its CPU seconds and miss ratio.
fn libcachesim(trace: &Trace, policy: &str) -> Result<(f64, f64)> {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/libcachesim_replay.py");
    let mut python = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
    let output = python.arg(script).arg(&trace.path).args([trace.layout, policy, FRAMES]).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "libCacheSim failed; `pip install libcachesim` installs it\n{complaint}");
    let printed = String::from_utf8(output.stdout)?;
    let (seconds, ratio) = printed.lines().last().and_then(|line| line.split_once(' ')).context("no figures")?;
    Ok((seconds.parse()?, ratio.parse()?))
}

/// Runs on the file, or on so many `copies` of it through a pipe.
fn txcast(trace: &Trace, args: &[&str], copies: Option<u32>) -> Result<Run> {
    let mut command = Command::new(txcast_tests::programs::released()?);
    let before = children_cpu_seconds()?;
    command.arg("trace").args(args).args(["--layout", trace.layout, "--format", "json"]);
    command.arg(if copies.is_some() { Path::new("-") } else { &trace.path });
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let mut input = child.stdin.take().context("no pipe")?;
    let mut peak_megabytes = 0.0;
    if let Some(copies) = copies {
        (0..copies).try_for_each(|_| io::copy(&mut File::open(&trace.path)?, &mut input).map(drop))?;
        std::thread::sleep(Duration::from_millis(100));
        peak_megabytes = peak_memory(child.id())?;
    }
    drop(input);
    let output = child.wait_with_output()?;
    ensure!(output.status.success(), "txcast {args:?} failed");
    let cpu_seconds = children_cpu_seconds()? - before;
    Ok(Run { cpu_seconds, peak_megabytes, json: serde_json::from_slice(&output.stdout)? })
}

/// User and system time of the children that have ended, in all their threads.
fn children_cpu_seconds() -> Result<f64> {
    const TICKS_PER_SECOND: f64 = 100.0;
    let stat = std::fs::read_to_string("/proc/self/stat")?;
    let fields = stat.rsplit(')').next().unwrap_or_default().split_whitespace();
    Ok(fields.skip(13).take(2).map(str::parse::<f64>).sum::<Result<f64, _>>()? / TICKS_PER_SECOND)
}

fn peak_memory(process: u32) -> Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).context("no peak memory")?;
    Ok(kilobytes.trim_end_matches("kB").trim().parse::<f64>()? / 1024.0)
}
