//! The opening, in plain sentences.

use txcast_sim::Simulation;
use txcast_solver::Case;
use txcast_spec::Problems;
use txcast_system::figures::{Prediction, Status};

use super::simulated;
use crate::Document;
use crate::format::{duration, rate};
use crate::results::words;

pub(super) fn section(
    document: &mut Document,
    _case: &Case,
    prediction: &Prediction,
    simulation: Option<&Result<Simulation, String>>,
) -> Result<(), Problems> {
    document.heading("Verdict").verdict(words::tone(prediction), answer(prediction));
    document.paragraph(limits(prediction));
    if let Some(simulation) = simulation {
        document.paragraph(simulated::sentence(prediction, simulation));
    }
    if let Some((gravest, others)) = prediction.warnings.split_first() {
        let more = match others.len() {
            0 => String::new(),
            1 => " One more is at the end of this report.".into(),
            count => format!(" {count} more are at the end of this report."),
        };
        document.paragraph(format!("A warning: {}.{more}", gravest.message.trim_end_matches('.')));
    }
    Ok(())
}

fn answer(prediction: &Prediction) -> String {
    let Some(time) = prediction.response_time_s else { return words::overload(prediction) };
    format!(
        "At {}, a transaction takes {} on average. 95% finish within {}, and 99% within {}.",
        rate(prediction.throughput_per_s),
        duration(time.mean),
        duration(time.p95),
        duration(time.p99)
    )
}

fn limits(prediction: &Prediction) -> String {
    let (Some(bottleneck), Some(headroom)) = (words::busy_bottleneck(prediction), words::headroom(prediction)) else {
        return "There is no bottleneck: nothing in the spec ever queues.".into();
    };
    let room = match headroom.strip_prefix("none") {
        Some(reason) => format!("There is no headroom{reason}."),
        None => format!("There is headroom for {headroom}."),
    };
    let figures =
        if prediction.status == Status::Stable { "" } else { " The figures in this report are those at that rate." };
    format!("The bottleneck is {bottleneck}. {room}{figures}")
}
