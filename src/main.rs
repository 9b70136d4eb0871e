//! The `riftscan` command.

fn main() -> std::process::ExitCode {
    riftscan::cli::main(std::env::args_os()).into()
}
