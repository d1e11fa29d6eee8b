//! The `lstmcert` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(lstmcert::run(std::env::args_os()))
}
