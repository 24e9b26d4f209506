//! The suspend service. All of it is in the library, which Android links under a C `main`.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(suspend_hal::run(std::env::args_os()))
}
