//! Progress and interrupts.

use std::sync::Mutex;

/// Follows a simulation. It is called from several threads, many times a second.
pub trait Watcher: Sync {
    /// Tells how far the run has come.
    fn progress(&self, _progress: &Progress) {}

    /// Whether to stop now, with what is known so far.
    fn interrupted(&self) -> bool {
        false
    }
}

/// How far a simulation has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing.
    pub phase: Phase,
    /// Commits in this phase.
    pub transactions: u64,
    /// The precision reached, once there is one.
    pub precision: Option<f64>,
}

/// What a simulation is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Running references through the buffers, without timing, until their contents are steady.
    FillingBuffers,
    /// Running with timing until the queues are steady.
    Settling,
    /// Measuring.
    Measuring,
    /// Looking for the cause of an overload.
    Diagnosing,
}

pub(crate) struct Nobody;

impl Watcher for Nobody {}

/// Adds up the progress of all replications.
pub(crate) struct Monitor<'a> {
    watcher: &'a dyn Watcher,
    progress: Mutex<Progress>,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(watcher: &'a dyn Watcher) -> Self {
        let progress = Mutex::new(Progress { phase: Phase::FillingBuffers, transactions: 0, precision: None });
        Self { watcher, progress }
    }

    pub(crate) fn enter(&self, phase: Phase) {
        self.update(|progress| *progress = Progress { phase, transactions: 0, precision: None });
    }

    pub(crate) fn reached(&self, precision: Option<f64>) {
        self.update(|progress| progress.precision = precision);
    }

    /// Counts further commits, and says whether to go on.
    pub(crate) fn proceed(&self, commits: u64) -> bool {
        self.update(|progress| progress.transactions += commits);
        !self.watcher.interrupted()
    }

    fn update(&self, change: impl FnOnce(&mut Progress)) {
        if let Ok(mut progress) = self.progress.lock() {
            change(&mut progress);
            self.watcher.progress(&progress);
        }
    }
}
