//! The discrete-event simulator that checks the models of txcast.
//!
//! [`simulate`] runs a lowered [`System`] transaction by transaction, with real buffers, lock queues, processors and
//! disks. It draws rows and finds their blocks, and uses no formula of the models, so the two can check each other.
//!
//! It is a part of [`txcast`](https://docs.rs/txcast), which is the crate to depend on.

mod control;
mod draw;
mod engine;
mod error;
mod layout;
mod locks;
mod machine;
mod measure;
mod options;
mod random;
mod simulation;
mod storage;
mod watch;

use txcast_system::System;

pub use error::Error;
pub use measure::{Interval, Intervals};
pub use options::{Bursts, Options};
pub use simulation::{Run, Simulation, Stop};
pub use watch::{Phase, Progress, Watcher};

/// Simulates a system, with replications on all of rayon's threads.
///
/// The result depends on the system and the options alone, never on the number of threads. An overloaded system is
/// a result, not an error.
pub fn simulate(system: &System, options: &Options) -> Result<Simulation, Error> {
    simulate_watched(system, options, &watch::Nobody)
}

/// Like [`simulate`], but tells `watcher` how far it has come, and stops early when that asks it to.
pub fn simulate_watched(system: &System, options: &Options, watcher: &dyn Watcher) -> Result<Simulation, Error> {
    options.check()?;
    control::simulate(system, options, &watch::Monitor::new(watcher))
}
