//! Miss curves, replays and profiles of block reference traces.
