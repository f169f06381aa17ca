//! Turns a live PostgreSQL server into a txcast spec.
//!
//! ```no_run
//! use txcast_postgres::{Options, Target, import};
//!
//! let target = Target::new("postgresql://monitor@db.example.com/shop")?;
//! let imported = import(&target, &Options::default(), |_| {})?;
//! println!("{}", imported.spec);
//! # Ok::<(), txcast_postgres::Error>(())
//! ```
//!
//! | Module | Takes | Gives |
//! |---|---|---|
//! | `connection` | a connection string | a connection, as psql would make it |
//! | `observe` | that | the catalogs, the change in the counters, and samples of the pool |
//! | `files` | those | each heap and index, with its references and reads |
//! | `sql`, `workload` | the statements | transactions, the tables that they use, and their times |
//! | `fit` | the files and the samples | a law over the blocks of each file |
//! | `draft` | all of that | the spec |
//!
//! It is a part of [`txcast`](https://docs.rs/txcast), which is the crate to depend on.

mod comparison;
mod connection;
mod draft;
mod error;
mod files;
mod fit;
mod names;
mod notes;
mod observe;
mod sql;
mod workload;

use std::time::Duration;

use txcast_system::figures::Warning;

pub use self::comparison::{Comparison, FileComparison, Pair};
pub use self::connection::Target;
use self::draft::Draft;
pub use self::error::Error;
use self::files::Files;
use self::observe::Observation;
use self::workload::Workload;
use self::workload::time::Timing;

/// How to watch a server.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// For how long. Default: a minute.
    pub observe: Duration,
    /// The server's cores, which it does not tell. Default: this machine's, over a Unix socket.
    pub cores: Option<f64>,
    /// Whether to read `pg_stat_statements`, where it is installed. Default: true.
    pub statements: bool,
    /// Whether to sample `pg_buffercache`, where it is installed. Default: true.
    pub buffercache: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { observe: Duration::from_secs(60), cores: None, statements: true, buffercache: true }
    }
}

/// How far an import has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// It has watched for this long.
    Observing(Duration),
    /// The counters began again from zero, for this reason, and so does the observation.
    StartingAgain(&'static str),
    /// It has left the server, and is working the spec out.
    Fitting,
}

/// A spec, and how far it can be trusted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Import {
    /// YAML, with comments.
    pub spec: String,
    /// What the spec predicts for the observed system. `None` where the database was idle.
    pub comparison: Option<Comparison>,
    /// What the observation could not settle, the gravest first. They also stand at the head of the spec.
    pub warnings: Vec<Warning>,
}

/// Watches a database at work, and describes it. It only reads, and scans no table.
pub fn import(target: &Target, options: &Options, mut progress: impl FnMut(Progress)) -> Result<Import, Error> {
    let seen = observe::observe(target, options, &mut progress)?.aligned();
    progress(Progress::Fitting);
    describe(&seen, options.cores)
}

fn describe(seen: &Observation, cores: Option<f64>) -> Result<Import, Error> {
    let files = Files::new(seen);
    let workload = Workload::new(seen, &files);
    let fit = fit::fit(seen, &files, &workload.pins(&files));
    let timing = Timing::new(seen, &files, &workload, cores);
    let draft = Draft::new(seen, &files, &fit, &workload, &timing)?;
    let prediction = draft::predict(&draft::parse(&draft.text(&[]))?)?;
    let comparison = (!seen.is_idle()).then(|| Comparison::new(&draft, &prediction));
    let poor_fit = comparison.as_ref().and_then(|comparison| comparison.warning(fit.regime));
    let warnings: Vec<Warning> = poor_fit.into_iter().chain(notes::all(&draft)).collect();
    Ok(Import { spec: draft.text(&warnings), comparison, warnings })
}
