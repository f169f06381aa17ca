//! The speed of the buffer models.

fn main() {}
