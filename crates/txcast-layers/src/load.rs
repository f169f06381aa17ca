//! The load, and the nodes that share it.

use txcast_spec::{Count, Problem, Rate, Spec};
use txcast_system::{Arrivals, Load, PerSecond, Seconds};

use crate::notes::{Notes, whole};

const MAX_NODES: u64 = 4096;
const MAX_CLIENTS: u64 = 10_000_000;

/// What arrives, and at how many nodes.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub(crate) nodes: u32,
    pub(crate) load: Load,
}

pub(crate) fn read(spec: &Spec, notes: &mut Notes) -> Result<Demand, Problem> {
    let nodes = notes.or(spec.hardware.nodes, "hardware.nodes", (Count(1.0), "1"));
    let nodes = whole(nodes, 1..=MAX_NODES, || "hardware.nodes")? as u32;
    let load = &spec.load;
    let open = |path: &str, Rate(PerSecond(rate)): Rate, streams: u32| {
        if load.think_time.is_some() {
            return Err(Problem::new("load.think_time", "a think time goes with `clients`, not with a rate")
                .at_key()
                .hint("remove it, or replace the rate with `clients`"));
        }
        if rate < 1e-12 {
            return Err(Problem::new(path, "the rate must be above zero").hint("for an idle system, use `clients: 1`"));
        }
        Ok(Arrivals::Open { rate: PerSecond(rate * f64::from(streams)) })
    };
    let arrivals = match (load.rate, load.rate_per_node, load.clients) {
        (Some(rate), None, None) => open("load.rate", rate, 1)?,
        (None, Some(rate), None) => open("load.rate_per_node", rate, nodes)?,
        (None, None, clients) => Arrivals::Closed {
            clients: whole(notes.or(clients, "load.clients", (Count(1.0), "1")), 1..=MAX_CLIENTS, || "load.clients")?
                as u32,
            think_time: notes.or(
                load.think_time.map(|time| time.0),
                "load.think_time",
                if clients.is_some() { (Seconds(0.0), "0s") } else { (Seconds(1.0), "1s") },
            ),
        },
        _ => {
            return Err(Problem::new("load", "a load has only one of `rate`, `rate_per_node` and `clients`")
                .hint("remove the others, or replace it whole, as in --set 'load={clients: 50}'"));
        }
    };
    let limit =
        load.max_concurrency.map(|limit| whole(limit, 1..=MAX_CLIENTS, || "load.max_concurrency")).transpose()?;
    Ok(Demand { nodes, load: Load { arrivals, max_concurrency: limit.map(|limit| limit as u32) } })
}
