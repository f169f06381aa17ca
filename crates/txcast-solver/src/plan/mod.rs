//! The least of a resource, or the most of a load, that meets goals.

mod budget;
mod ladder;
mod search;

use indexmap::IndexMap;
use serde::Serialize;
use txcast_spec::{Goal, Problem, Problems, SpecPath};
use txcast_system::figures::{Format, Prediction, Status};

pub use budget::split_budget;
use ladder::Ladder;
use search::Search;

use crate::{Case, Verdict, judge};

/// Which end of the values that meet the goals is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Direction {
    /// The smallest, as of memory or cores.
    Least,
    /// The largest, as of load or data.
    Most,
}

/// What to find.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlanRequest {
    /// The path in the spec.
    pub find: String,
    /// All must be met. With none, those of the spec.
    pub goals: Vec<Goal>,
    /// `FROM..TO`. By default, all sensible values.
    pub within: Option<String>,
    /// By default, the most of a load, a time or an amount of data, and the least of anything else.
    pub direction: Option<Direction>,
}

/// The answer to a [`PlanRequest`], or a split of a memory budget.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The version of the JSON.
    pub format: Format,
    /// Whether the goals can be met.
    pub feasible: bool,
    /// The path in the spec.
    pub find: String,
    /// Which end was wanted. `None` for a split.
    pub direction: Option<Direction>,
    /// The value that meets the goals, or else the one that comes closest; for a split, the budget.
    pub value: String,
    /// The paths and values to give to `--set`.
    pub settings: IndexMap<String, String>,
    /// Whether `value` is the end of the range that was searched, so that more may be had beyond it.
    pub at_end_of_range: bool,
    /// What stands in the way: of one step further, or of the goals. A phrase, such as "the cpu is saturated".
    pub limited_by: Option<String>,
    /// Each goal at `value`.
    pub goals: Vec<Verdict>,
    /// How the system performs at `value`.
    pub prediction: Prediction,
}

/// A prediction, held to the goals.
struct Trial {
    prediction: Prediction,
    verdicts: Vec<Verdict>,
}

impl Trial {
    fn run(case: &Case, goals: &[Goal]) -> Result<Self, Problems> {
        let prediction = case.predict()?;
        Ok(Self { verdicts: judge(goals, &prediction)?, prediction })
    }

    /// No one should be told to run where a chance burst brings a collapse.
    fn may_collapse(&self) -> bool {
        self.prediction.warnings.iter().any(|warning| warning.code == "near-thrashing")
    }

    /// 0 if it will do. Otherwise it falls as the goals come nearer, and is above all that for an overloaded system.
    fn shortfall(&self) -> f64 {
        const OVERLOADED: f64 = 1e100;
        let missed = self.verdicts.iter().filter(|verdict| !verdict.met).map(|verdict| verdict.shortfall.max(1e-12));
        match missed.fold(0.0, f64::max) {
            f64::INFINITY => {
                OVERLOADED * self.prediction.offered_per_s.unwrap_or(1.0) / self.prediction.throughput_per_s.max(1e-12)
            }
            0.0 if self.may_collapse() => 1e-12,
            missed => missed,
        }
    }

    fn obstacle(&self) -> Option<String> {
        let prediction = &self.prediction;
        let bottleneck = prediction.bottleneck.as_deref().unwrap_or("the system");
        let Some(missed) =
            self.verdicts.iter().filter(|verdict| !verdict.met).max_by(|a, b| a.shortfall.total_cmp(&b.shortfall))
        else {
            return self.may_collapse().then(|| format!("the system is near thrashing on {bottleneck}"));
        };
        let owner = SpecPath::parse(&missed.figure);
        let time = match owner.keys() {
            [section, name, ..] if section == "transactions" => {
                prediction.transactions.get(name).and_then(|figures| figures.time_s)
            }
            _ => prediction.time_s,
        };
        let largest = time.filter(|_| missed.figure.contains("response_time_s")).and_then(|time| {
            time.parts()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map(|(part, seconds)| (part.replace('_', " "), 100.0 * seconds / time.total()))
        });
        Some(match (prediction.status, largest) {
            (Status::Saturated, _) => format!("{bottleneck} is saturated"),
            (Status::Thrashing, _) => format!("the system thrashes on {bottleneck}"),
            (_, Some((part, share @ 0.0..))) => {
                format!("{} is missed, with {share:.0}% of the time in {part}", missed.goal)
            }
            _ => format!("{} is missed", missed.goal),
        })
    }
}

/// Searches the values of one path. More is not always better, so it samples the whole range before it narrows down.
pub fn plan(case: &Case, request: &PlanRequest) -> Result<Plan, Problems> {
    let goals = if request.goals.is_empty() { &case.spec.goals } else { &request.goals };
    if goals.is_empty() {
        return Err(Problem::new("", "a plan needs a goal")
            .hint("add --goal 'p95 <= 200ms', or `goals` to the spec")
            .into());
    }
    let ladder = Ladder::new(case, &SpecPath::parse(&request.find), request.within.as_deref())?;
    let direction = request.direction.unwrap_or(ladder.direction);
    let trial = |rung: usize| Trial::run(&case.with([(&request.find, ladder.value(rung))])?, goals);
    // A value that the spec cannot take, such as a pool below its pinned files, is one that does not meet the goals.
    let mut search = Search::new(|rung| trial(rung).map_or(f64::INFINITY, |trial| trial.shortfall()));
    let downwards = direction == Direction::Most;
    let found = search.first(ladder.len(), ladder.is_linear(), downwards);

    let rung = found.unwrap_or_else(|| {
        // The cheapest that is as good as the best.
        let best = search.tried.values().copied().fold(f64::INFINITY, f64::min);
        let near = search
            .tried
            .iter()
            .filter(|(_, shortfall)| 1.0 + **shortfall <= (1.0 + best) * 1.001)
            .map(|(rung, _)| *rung);
        if downwards { near.max() } else { near.min() }.unwrap_or(0)
    });
    let chosen = trial(rung)?;
    let further = if downwards { Some(rung + 1).filter(|next| *next < ladder.len()) } else { rung.checked_sub(1) };
    let limited_by = match found {
        Some(_) => further.and_then(|further| trial(further).ok()?.obstacle()),
        None => chosen.obstacle(),
    };
    Ok(Plan {
        format: Format,
        feasible: found.is_some(),
        find: request.find.clone(),
        direction: Some(direction),
        value: ladder.value(rung),
        settings: IndexMap::from([(request.find.clone(), ladder.value(rung))]),
        at_end_of_range: if found.is_some() {
            further.is_none()
        } else {
            rung == if downwards { 0 } else { ladder.len() - 1 }
        },
        limited_by,
        goals: chosen.verdicts,
        prediction: chosen.prediction,
    })
}
