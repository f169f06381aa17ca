//! Finds the programs that tests and benchmarks run.
//!
//! This package has no binary of its own, since `cargo install --git` would then ask which of the two to install.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use anyhow::{Context, Result, ensure};

/// The folder of the profile that this program was built in, such as `target/debug`.
fn profile_folder() -> Result<PathBuf> {
    let program = std::env::current_exe()?;
    Ok(program.ancestors().nth(2).context("this program is not in a target folder")?.to_owned())
}

fn existing(program: &Path) -> Result<PathBuf> {
    let program = program.with_extension(std::env::consts::EXE_EXTENSION);
    ensure!(program.exists(), "{} is not built; run the tests with `cargo test --workspace`", program.display());
    Ok(program)
}

/// `txcast` or `examples/NAME`, as `cargo test --workspace` builds it beside the tests.
pub fn tested(name: &str) -> Result<PathBuf> {
    existing(&profile_folder()?.join(name))
}

/// The `txcast` that users run. The first call brings it up to date.
pub fn released() -> Result<PathBuf> {
    static BUILT: LazyLock<bool> = LazyLock::new(|| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--release", "--package", "txcast"]).current_dir(env!("CARGO_MANIFEST_DIR"));
        cargo.status().is_ok_and(|status| status.success())
    });
    ensure!(*BUILT, "txcast does not build");
    existing(&profile_folder()?.with_file_name("release").join("txcast"))
}
