//! What the commands print and write. Snapshots guard the formats; other modules test the numbers.

mod check;
mod commands;
mod design;
mod layout;

use std::path::Path;

/// Small, but with two transactions, contention, goals and scenarios. Its costs are stated, so no default moves it.
const SMALL: &str = "tests/tests/e2e/report/small.yaml";

fn name(path: &Path) -> &str {
    path.to_str().expect("a temporary path is UTF-8")
}
