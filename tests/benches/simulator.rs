//! The speed of the simulator.

fn main() {}
