//! Turns a live PostgreSQL server into a txcast spec.
