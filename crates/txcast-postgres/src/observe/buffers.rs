//! Samples of `pg_buffercache`.

use super::catalog::Oid;
use super::session::Session;
use crate::error::Result;

/// A resident block's usage count is below this.
pub(crate) const USAGE_COUNTS: usize = 6;

/// About how many blocks a sample lists. In a larger pool all are counted, and a fixed subset is followed.
const FOLLOWED: u64 = 50_000;

/// The pool at one moment.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    /// Since the observation began.
    pub seconds: f64,
    pub free: u64,
    pub groups: Vec<Frames>,
}

/// The frames of one file that have one usage count.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frames {
    pub database: Oid,
    /// 0 for the free space and visibility maps of all files.
    pub filenode: Oid,
    pub usage: usize,
    pub count: u64,
    /// The numbers of the blocks among them that are followed.
    pub followed: Vec<u32>,
}

pub(super) fn sample(session: &mut Session, schema: &str, frames: u64, seconds: f64) -> Result<Sample> {
    // Fibonacci hashing spreads the subset evenly over each file, whatever stride the load has.
    let threshold = (1_u64 << 30) * FOLLOWED / frames.max(FOLLOWED);
    let body = format!(
        "reldatabase, CASE relforknumber WHEN 0 THEN relfilenode ELSE 0 END AS filenode, usagecount, count(*),
         string_agg(relblocknumber::text, ' ') FILTER (WHERE relforknumber = 0
             AND (relblocknumber + relfilenode::bigint) * 663608943 % 1073741824 < {threshold}) AS followed
         FROM {schema}.pg_buffercache GROUP BY 1, 2, 3"
    );
    let mut sample = Sample { seconds, ..Sample::default() };
    for row in session.select("pg_buffercache", &body)? {
        match row.optional("reldatabase") {
            None => sample.free += row.get::<u64>("count")?,
            Some(database) => sample.groups.push(Frames {
                database,
                filenode: row.get("filenode")?,
                usage: row.get::<usize>("usagecount")?.min(USAGE_COUNTS - 1),
                count: row.get("count")?,
                followed: row.list("followed"),
            }),
        }
    }
    Ok(sample)
}
