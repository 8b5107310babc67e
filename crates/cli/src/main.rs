//! The `reachcast` command.

fn main() -> std::process::ExitCode {
    reachcast_cli::run(std::env::args_os()).into()
}
