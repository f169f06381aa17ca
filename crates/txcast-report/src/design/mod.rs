//! The design report: what an architect would hand to a review.

mod assumptions;
mod load;
mod memory;
mod nodes;
mod probe;
mod scenarios;
mod simulated;
mod time;
mod verdict;

use txcast_solver::{Case, Explanation, judge};
use txcast_spec::Problems;

use crate::Document;
use crate::results::layers::layers;
use probe::Probe;

/// How to check a report's figures by simulation.
#[derive(Clone, Copy)]
pub struct Simulating<'a> {
    /// For each of the twenty or so runs.
    pub options: &'a txcast_sim::Options,
    /// Is told what is about to be simulated.
    pub progress: &'a (dyn Fn(&str) + Sync),
}

/// The verdict, the design layer by layer, where the time goes, what more load, memory or nodes would do, the
/// scenarios, and what it all rests on. `explanation` is the case's own.
///
/// It solves a few hundred variants of the spec. The same input gives the same document.
///
/// # Errors
///
/// Fails where a goal or a scenario of the spec cannot be used.
pub fn design(case: &Case, explanation: &Explanation, simulating: Option<Simulating>) -> Result<Document, Problems> {
    let (system, prediction) = (&case.lowered.system, &explanation.prediction);
    let goals = judge(&case.spec.goals, prediction)?;
    let probe = Probe { case, simulating };
    let mut scenarios = Document::new();
    scenarios::section(&mut scenarios, &probe)?;
    let simulation = probe.simulate("the spec", system);
    let mut more_load = Document::new();
    let risk = load::section(&mut more_load, &probe, system, prediction, &case.spec.goals);

    let mut document = Document::titled(&prediction.name);
    verdict::section(&mut document, explanation, &goals, risk, simulation.as_ref());
    document.append(layers(&case.lowered, explanation));
    time::section(&mut document, prediction);
    document.append(more_load);
    memory::section(&mut document, &probe, system, prediction);
    nodes::section(&mut document, &probe, system, prediction);
    document.append(scenarios);
    if let Some(Ok(simulation)) = &simulation {
        simulated::section(&mut document, prediction, simulation);
    }
    assumptions::section(&mut document, &case.lowered, prediction);
    Ok(document)
}
