//! This test also makes Cargo build the command for the end-to-end tests of the workspace.

#[test]
fn the_command_tells_its_version() {
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_txcast")).arg("--version").output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout).trim(), concat!("txcast ", env!("CARGO_PKG_VERSION")));
}
