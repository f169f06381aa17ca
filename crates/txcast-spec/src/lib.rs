//! Reads and checks txcast specs.
