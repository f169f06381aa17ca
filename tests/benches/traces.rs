//! The speed of trace curves and replays.

fn main() {}
