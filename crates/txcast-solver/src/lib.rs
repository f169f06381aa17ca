//! Solves a lowered txcast system, and answers the questions that take many solutions.
//!
//! [`predict`] is the one solution. [`sweep`], [`compare`], [`plan`], [`advise`] and [`explain`] change a spec and
//! call it again.
//!
//! It is a part of [`txcast`](https://docs.rs/txcast), which is the crate to depend on.

mod advise;
mod amount;
mod buffering;
mod case;
mod compare;
mod explain;
mod figure;
mod goals;
mod model;
mod plan;
mod predict;
mod sweep;

pub use advise::{Advice, advise};
pub use amount::{Amount, Measure};
pub use buffering::{PoolClasses, pool_classes};
pub use case::Case;
pub use compare::{Change, Compared, Comparison, compare, with_scenarios};
pub use explain::*;
pub use goals::{Verdict, judge};
pub use plan::{Direction, Plan, PlanRequest, plan, split_budget};
pub use predict::{buffer, predict};
pub use sweep::{Axis, Point, Sweep, sweep};
