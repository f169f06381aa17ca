//! End-to-end tests, in one binary because linking is what takes time.

mod buffer_models;
mod import;
mod report;
mod simulate;
mod support;
mod trace;
