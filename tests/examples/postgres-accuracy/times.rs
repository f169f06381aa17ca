//! Throughput and latency at higher loads: predicted from an import at a light one, and measured by pgbench.

use anyhow::{Context, Result};

use crate::loads::{self, Workload};
use crate::server::{Load, Server};
use crate::{DATABASE, Steal, error, import, markdown, predict, reported};

const CLIENTS: [u32; 3] = [1, 4, 16];
/// As shares of the highest throughput that was measured.
const OPEN_LOADS: [f64; 2] = [0.4, 0.7];

pub(crate) fn table(wanted: &dyn Fn(String) -> bool) -> Result<String> {
    let cases = loads::for_times().into_iter().filter(|(workload, _)| wanted(format!("times/{}", workload.name)));
    let rows = cases.map(|(workload, light)| row(&workload, light)).collect::<Result<Vec<_>>>()?;
    let caption = "Real throughput with clients that never pause, and real mean latency under open load, with the \
        error of the prediction from one import of 8 s at a light load. The time that a transaction then spent outside \
        the server is taken as think time, and added to latency. Open loads are shares of the highest real throughput, \
        and their latency is without pgbench's schedule lag. pgbench shares the cores. Stolen is the share of \
        the cores' working time that the hypervisor took.";
    Ok(markdown(
        caption,
        &["Imported from", "1 client", "4 clients", "16 clients", "Open, 40%", "Open, 70%", "Stolen"],
        &rows,
    ))
}

/// The rate of an open load, and its mean latency in seconds.
fn open_figures(load: Load) -> Result<(f64, f64)> {
    let report = load.report()?;
    let latency = reported(&report, "latency average = ")? - reported(&report, "schedule lag: avg ")?;
    Ok((reported(&report, "tps = ")?, latency / 1e3))
}

fn row(workload: &Workload, light: u32) -> Result<Vec<String>> {
    let server = Server::start("shared_buffers = 256MB")?;
    server.create(DATABASE, workload.schema)?;
    let cores = std::thread::available_parallelism()?.get() as u32;
    let run = |clients: u32, arguments: &str| {
        server.load(DATABASE, &workload.scripts(), &format!("-c {clients} -j {} {arguments}", clients.min(cores)))
    };
    server.sql(DATABASE, "CHECKPOINT")?;
    run(4, "-T 3")?.report()?;
    let steal = Steal::start();
    let load = run(4, &format!("-R {light} -T 10"))?;
    let spec = import(&server, "spec.yaml", &["--observe", "8s"])?;
    let inside = |rate: f64| predict(&spec, &format!("load={{rate: {rate}/s}}"), "/response_time_s/mean");
    let (rate, latency) = open_figures(load)?;
    let outside = (latency - inside(rate)?.context("the light load is predicted to saturate")?).max(0.0);

    let mut row = vec![format!("{}, at {light}/s", workload.name)];
    let mut highest = 0.0_f64;
    for clients in CLIENTS {
        let real = reported(&run(clients, "-T 3")?.report()?, "tps = ")?;
        let load = format!("load={{clients: {clients}, think_time: {:.0}us}}", 1e6 * outside);
        let predicted = predict(&spec, &load, "/throughput_per_s")?.context("the prediction has no throughput")?;
        row.push(format!("{real:.0}/s ({})", error(predicted, real)));
        highest = highest.max(real);
    }
    for share in OPEN_LOADS {
        let (rate, real) = open_figures(run(16, &format!("-R {:.0} -T 4", share * highest))?)?;
        let error = inside(rate)?.map_or("saturated".into(), |mean| error(mean + outside, real));
        row.push(format!("{:.2} ms ({error})", 1e3 * real));
    }
    row.push(steal.share());
    eprintln!("  {}", row[1..].join(" | "));
    Ok(row)
}
