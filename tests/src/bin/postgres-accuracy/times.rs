//! Throughput and latency at higher loads: predicted from an import at a light one, and measured by pgbench.

use anyhow::{Context, Result};

use crate::loads;
use crate::server::Server;
use crate::{DATABASE, error, import, markdown, predict, reported};

const CLIENTS: [u32; 3] = [1, 4, 16];
/// As shares of the highest throughput that was measured.
const OPEN_LOADS: [f64; 2] = [0.4, 0.7];

pub(crate) fn table(wanted: &dyn Fn(String) -> bool) -> Result<String> {
    let mut rows = Vec::new();
    for (workload, light) in
        loads::for_times().iter().filter(|(workload, _)| wanted(format!("times/{}", workload.name)))
    {
        let server = Server::start("shared_buffers = 256MB")?;
        server.create(DATABASE, workload.schema)?;
        let run = |arguments: String| server.load(DATABASE, &workload.scripts(), &arguments);
        run("-c 4 -T 3".into())?.report()?;
        let spec = {
            let _load = run(format!("-c 4 -R {light} -T 600"))?;
            import(&server, "spec.yaml", &["--observe", "10s"])?
        };
        let mut row = vec![format!("{}, at {light}/s", workload.name)];
        let mut highest = 0.0_f64;
        for clients in CLIENTS {
            let real = reported(&run(format!("-c {clients} -T 3"))?.report()?, "tps = ")?;
            let predicted = predict(&spec, &format!("load={{clients: {clients}}}"), "/throughput_per_s")?;
            row.push(format!("{real:.0}/s ({})", error(predicted.context("the prediction has no throughput")?, real)));
            highest = highest.max(real);
        }
        for share in OPEN_LOADS {
            let report = run(format!("-c 32 -R {:.0} -T 5", share * highest))?.report()?;
            let real = reported(&report, "latency average = ")? - reported(&report, "schedule lag: avg ")?;
            let predicted =
                predict(&spec, &format!("load={{rate: {}/s}}", reported(&report, "tps = ")?), "/response_time_s/mean")?;
            row.push(format!(
                "{real:.2} ms ({})",
                predicted.map_or("saturated".into(), |mean| error(1e3 * mean, real))
            ));
        }
        eprintln!("  {}", row[1..].join(" | "));
        rows.push(row);
    }
    let caption = "Real throughput with clients that never pause, and real mean latency under open load, with the \
        error of the prediction from one import of 10 s. Open loads are shares of the highest real throughput; their \
        latency is without pgbench's schedule lag. pgbench shares the cores.";
    Ok(markdown(caption, &["Imported from", "1 client", "4 clients", "16 clients", "Open, 40%", "Open, 70%"], &rows))
}
