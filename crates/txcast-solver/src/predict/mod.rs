//! From a lowered system to a prediction: its limits first, then the solution for its own load.

mod admission;
mod buffer_figures;
mod capacity;
mod figures;
mod percentiles;
mod warnings;

use txcast_layers::Lowered;
use txcast_models::queue::Wait;
use txcast_spec::{Problem, Problems};
use txcast_system::figures::{Buffer, Convergence, Prediction, Status, Termination};

use crate::buffering::spare_descents;
use crate::model::{Clients, Drive, Limiter, Model, Precision};
use admission::Inside;
use capacity::Capacity;

/// A limit that fewer transactions than this meet is as good as none.
const RARELY_MET: f64 = 1e-3;

/// Predicts how the system performs under its load.
///
/// An overloaded system is an answer too. The errors are a buffer model outside its assumptions, and a closed load
/// that takes no time.
pub fn predict(lowered: &Lowered) -> Result<Prediction, Problems> {
    let references = spare_descents(&lowered.system, &lowered.references)?;
    let solution = solve(Model::new(&lowered.system, &references)?)?;
    let mut prediction = figures::of(&solution);
    prediction.warnings = warnings::of(&solution, &prediction)?;
    prediction.warnings.extend(lowered.warnings.iter().cloned());
    Ok(prediction)
}

/// The buffer's figures for first runs alone, which do not need the queues solved.
pub fn buffer(lowered: &Lowered) -> Result<Buffer, Problems> {
    let references = spare_descents(&lowered.system, &lowered.references)?;
    let mut model = Model::new(&lowered.system, &references)?;
    model.carry(Drive::of(&lowered.system).most(model.alone));
    Ok(buffer_figures::of(&model).0)
}

/// All that is known of a system under its load.
struct Solution<'a> {
    /// Without any load.
    idle: Model<'a>,
    /// At the load, or else at the highest rate that can be held.
    model: Model<'a>,
    status: Status,
    convergence: Convergence,
    ceilings: Vec<(Limiter, f64)>,
    capacity: Capacity<'a>,
    admission: Wait,
}

fn solve(mut idle: Model<'_>) -> Result<Solution<'_>, Problem> {
    let drive = Drive::of(idle.system);
    if matches!(drive, Drive::Closed(clients) if clients.think + idle.alone <= 0.0) {
        return Err(Problem::new(
            "load",
            "clients that never think, with transactions that take no time, have no rate",
        )
        .hint("give the load a `rate` or a `think_time`, or give the system `internal.costs`"));
    }
    let ceilings = idle.find_ceilings();
    let capacity = capacity::find(&idle, &ceilings)?;
    let (model, status, convergence, admission) = (idle.clone(), Status::Stable, Convergence::default(), Wait::NONE);
    let mut solution = Solution { idle, model, status, convergence, ceilings, capacity, admission };
    let limit = solution.idle.system.load.max_concurrency.map(f64::from).filter(|_| solution.idle.alone > 0.0);
    match (limit, drive) {
        (Some(limit), Drive::Closed(clients)) if clients.local <= limit => solution.unlimited(drive)?,
        (Some(limit), _) => solution.limited(drive, limit)?,
        (None, _) => solution.unlimited(drive)?,
    }
    Ok(solution)
}

impl Solution<'_> {
    fn lowest_ceiling(&self) -> Option<Limiter> {
        self.ceilings.iter().map(|(limiter, _)| *limiter).find(|limiter| *limiter != Limiter::MaxConcurrency)
    }

    fn unlimited(&mut self, drive: Drive) -> Result<(), Problem> {
        self.convergence = self.model.solve(drive, Precision::Full)?;
        let beyond_ceiling = matches!(drive, Drive::Open(rate) if self.capacity.at_limit.is_none() && rate >= self.capacity.rate * (1.0 - 1e-12));
        if beyond_ceiling {
            self.convergence.termination = Termination::Overloaded;
        }
        if self.convergence.termination == Termination::Converged {
            self.model.finish(self.lowest_ceiling());
            self.capacity.rate = self.capacity.rate.max(self.model.rate());
            return Ok(());
        }
        match drive {
            Drive::Open(rate) => self.overloaded(rate),
            Drive::Closed(_) => {
                self.capacity.collapses = true;
                self.overloaded(self.capacity.rate)
            }
        }
    }

    /// Gives the figures at the highest rate that can be held.
    fn overloaded(&mut self, offered: f64) -> Result<(), Problem> {
        let beyond_own_ceiling =
            self.ceilings.iter().any(|(limiter, rate)| Some(*limiter) == self.capacity.limiter && offered >= *rate);
        self.status =
            if self.capacity.collapses && !beyond_own_ceiling { Status::Thrashing } else { Status::Saturated };
        self.capacity.rate = self.capacity.rate.min(offered);
        self.model = match &self.capacity.at_limit {
            Some(model) => model.clone(),
            None => {
                let mut model = self.idle.clone();
                let solved = model.solve(Drive::Open(self.capacity.rate * 0.995), Precision::Probe)?;
                if solved.termination == Termination::Converged { model } else { self.idle.clone() }
            }
        };
        self.model.finish(None);
        self.model.carry(if self.capacity.rate.is_finite() { self.capacity.rate } else { 0.0 });
        Ok(())
    }

    fn limited(&mut self, drive: Drive, limit: f64) -> Result<(), Problem> {
        let curve = Inside::solve(&self.idle, limit, |inside| inside)?;
        let (full, peak) = curve.rates();
        // Far above the peak, a limit protects nothing, and the system lasts as long as it would without one.
        let rate = full.max(peak.min(self.capacity.rate));
        let nodes = f64::from(self.idle.system.nodes);
        let mut at_limit = self.idle.clone();
        at_limit.solve(Drive::Closed(Clients { local: limit, total: limit * nodes, think: 0.0 }), Precision::Probe)?;
        if full >= rate {
            let limiter =
                if rate < 0.9 * self.capacity.rate { Some(Limiter::MaxConcurrency) } else { self.capacity.limiter };
            self.capacity = Capacity { rate, limiter, collapses: false, at_limit: Some(at_limit) };
        }
        if let Drive::Open(offered) = drive
            && offered >= rate * (1.0 - 1e-9)
        {
            self.convergence.termination = Termination::Overloaded;
            return self.overloaded(offered);
        }
        let limited = admission::solve(&self.idle, curve, drive)?;
        // The closed solutions take the system as always full. A limit cannot make the time inside longer, so where
        // the load's own solution is the shorter, it is also the truer.
        self.convergence = self.model.solve(drive, Precision::Full)?;
        let shorter = matches!(drive, Drive::Open(_)) && self.model.response < limited.model.response;
        if self.convergence.termination == Termination::Converged && (shorter || limited.wait.chance < RARELY_MET) {
            self.model.finish(self.lowest_ceiling());
            self.admission = if matches!(drive, Drive::Open(_)) { limited.wait } else { Wait::NONE };
            return Ok(());
        }
        (self.model, self.convergence, self.admission) = (limited.model, limited.convergence, limited.wait);
        if self.convergence.termination != Termination::Converged {
            self.capacity.collapses = true;
            return self.overloaded(limited.rate);
        }
        self.model.finish(self.lowest_ceiling());
        self.model.carry(limited.rate);
        self.capacity.rate = self.capacity.rate.max(limited.rate);
        Ok(())
    }
}
