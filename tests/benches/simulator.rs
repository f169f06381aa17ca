//! The simulator's speed on one core and on all, and how much faster the model is.
//!
//! Run with `cargo bench -p txcast-tests --bench simulator`.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use txcast_layers::Lowered;
use txcast_sim::Options;
use txcast_spec::Document;

const TRANSACTIONS: u64 = 400_000;

fn main() -> Result<()> {
    let cores = rayon::current_num_threads();
    println!("| System | One core | {cores} cores | Simulation to 1%, one core | Model | The model is faster by |");
    println!("|---|--:|--:|--:|--:|--:|");
    for (spec, protocol) in [("data-sharing", "occ"), ("data-sharing", "2pl"), ("pgbench-tpcb", "2pl"), ("shop", "2pl")]
    {
        let lowered = lowered(spec, protocol)?;
        let mut fixed = Options::default();
        fixed.transactions = Some(TRANSACTIONS);
        let rate =
            |threads| Ok::<_, anyhow::Error>(TRANSACTIONS as f64 / simulation_seconds(&lowered, &fixed, threads)?);
        let (one, all) = (rate(1)?, rate(cores)?);
        let simulation = simulation_seconds(&lowered, &Options::default(), 1)?;
        let model = fastest_of(20, || Ok(txcast_solver::predict(&lowered)?))?;
        println!(
            "| {spec}, {protocol} | {one:.0}/s | {all:.0}/s (×{:.2}) | {:.0} ms | {:.2} ms | ×{:.0} |",
            all / one,
            simulation * 1e3,
            model * 1e3,
            simulation / model
        );
    }
    println!("\nRates are measured commits over the whole time, warm-up included.");
    Ok(())
}

fn lowered(spec: &str, protocol: &str) -> Result<Lowered> {
    let mut document = Document::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../specs/{spec}.yaml")))?;
    document.set("internal.concurrency.protocol", protocol)?;
    Ok(txcast_layers::lower(&document.spec()?)?)
}

fn simulation_seconds(lowered: &Lowered, options: &Options, threads: usize) -> Result<f64> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    fastest_of(3, || Ok(pool.install(|| txcast_sim::simulate(&lowered.system, options))?))
}

/// Whatever else the machine does can only add time.
fn fastest_of<T>(runs: usize, work: impl Fn() -> Result<T>) -> Result<f64> {
    (0..runs).try_fold(f64::INFINITY, |fastest, _| {
        let began = Instant::now();
        black_box(work()?);
        Ok(fastest.min(began.elapsed().as_secs_f64()))
    })
}
