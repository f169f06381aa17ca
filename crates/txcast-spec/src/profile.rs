//! Profiles of traces.
