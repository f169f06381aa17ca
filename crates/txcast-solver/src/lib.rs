//! Solves a lowered txcast system; sweeps and plans.
