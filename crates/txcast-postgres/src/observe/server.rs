//! The server's version, settings and extensions.

use super::session::Session;
use crate::error::{Error, Result};

pub(crate) const NEWEST_CHECKED: u32 = 18;
const OLDEST: u32 = 13;

#[derive(Clone, Debug, Default)]
pub(crate) struct Server {
    /// The major version.
    pub version: u32,
    pub database: String,
    pub database_oid: u32,
    pub block_size: u64,
    /// `shared_buffers`, in blocks.
    pub frames: u64,
    pub checkpoint_seconds: u64,
    /// Whether a commit waits for the log to reach the disk.
    pub commits_flush: bool,
    pub times_io: bool,
    pub uptime_seconds: f64,
    /// Whether the role has `pg_read_all_stats`, without which other roles' sessions and statements are hidden.
    pub sees_all: bool,
    pub local: bool,
    /// The quoted schema of `pg_stat_statements`.
    pub statements_schema: Option<String>,
    /// The quoted schema of `pg_buffercache`.
    pub buffercache_schema: Option<String>,
}

pub(super) fn read(session: &mut Session) -> Result<Server> {
    let schema = |name| format!("(SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = '{name}')");
    let setting = |name| format!("(SELECT setting FROM pg_settings WHERE name = '{name}') AS {name}");
    let row = session.select_one(
        "the server's settings",
        &format!(
            "current_database() AS database, (SELECT oid FROM pg_database WHERE datname = current_database()),
             current_setting('fsync') = 'on' AND current_setting('synchronous_commit') <> 'off' AS commits_flush,
             current_setting('track_io_timing')::bool AS times_io, current_setting('track_counts')::bool AS counts,
             extract(epoch FROM now() - pg_postmaster_start_time()) AS uptime,
             pg_has_role('pg_read_all_stats', 'USAGE') AS sees_all, {} AS statements, {} AS buffercache, {}",
            schema("pg_stat_statements"),
            schema("pg_buffercache"),
            ["server_version_num", "block_size", "shared_buffers", "checkpoint_timeout"].map(setting).join(", "),
        ),
    )?;
    let version = row.get::<u32>("server_version_num")? / 10_000;
    if version < OLDEST {
        return Err(Error::Unsupported(format!("this is PostgreSQL {version}; the import needs {OLDEST} or later")));
    }
    if !row.flag("counts") {
        return Err(Error::Unsupported("the server keeps no statistics: set track_counts = on".into()));
    }
    Ok(Server {
        version,
        database: row.get("database")?,
        database_oid: row.get("oid")?,
        block_size: row.get("block_size")?,
        frames: row.get("shared_buffers")?,
        checkpoint_seconds: row.get("checkpoint_timeout")?,
        commits_flush: row.flag("commits_flush"),
        times_io: row.flag("times_io"),
        uptime_seconds: row.get("uptime")?,
        sees_all: row.flag("sees_all"),
        local: session.is_local(),
        statements_schema: row.optional("statements"),
        buffercache_schema: row.optional("buffercache"),
    })
}
