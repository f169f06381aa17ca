//! Predicts database response time, I/O and headroom from a description of data, workload and hardware.

mod cli;

pub use cli::command_line;
