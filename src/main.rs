use std::process::ExitCode;

fn main() -> ExitCode {
    keysat::cli::run()
}
