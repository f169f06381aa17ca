//! The `txcast` command again, so that Cargo builds it for the tests and benchmarks of this package.

fn main() -> std::process::ExitCode {
    txcast::command_line()
}
