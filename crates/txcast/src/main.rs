//! The `txcast` command.

fn main() -> std::process::ExitCode {
    txcast::command_line()
}
