//! The `wakectl` program.

fn main() -> std::process::ExitCode {
    wakectl::main()
}
