//! `cargo xtask test`: lints, host tests and boot tests, with one count at the end.

mod lints;

use std::io::{BufRead, BufReader};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use anyhow::{Context, Result};

use crate::programs::Selection;
use crate::{image, step, toolchain, Kernel};

/// Runs the lints, the host tests and the boot tests
#[derive(clap::Args)]
pub struct Args {
    /// Add the kernels builtin, debug, latest and arm64
    #[arg(long)]
    all: bool,
    /// Run the lints alone
    #[arg(long, conflicts_with = "all")]
    lints: bool,
}

#[derive(Debug, Default, PartialEq, Eq)]
struct Tally {
    passed: usize,
    skipped: usize,
    failures: Vec<String>,
}

/// Runs the command.
pub fn run(args: Args) -> Result<ExitCode> {
    let started = Instant::now();
    let mut tally = Tally::default();
    let kernels: &[Kernel] = match args {
        Args { all: true, .. } => clap::ValueEnum::value_variants(),
        Args { lints: true, .. } => &[Kernel::Rust],
        _ => &[Kernel::Rust, Kernel::Stock],
    };
    // First, since this is where a new machine is asked for its password or found wanting.
    kernels.iter().try_for_each(|kernel| kernel.build().map(drop))?;
    for (name, lint) in lints::ALL {
        tally.check(name, lint());
    }
    if !args.lints {
        // Built here, where progress can be seen: the test runner hides it.
        let built =
            kernels.iter().try_for_each(|&kernel| image::base(kernel, Selection::Tests).map(drop));
        if tally.check("building the guests", built) {
            let mut cargo = toolchain::cargo();
            cargo.args(["test", "--workspace", "--no-fail-fast", "--", "--color=never"]);
            cargo.args(args.all.then_some("--include-ignored"));
            tally.run_tests(&mut cargo)?;
        }
    }
    for failure in &tally.failures {
        println!("FAILED: {failure}");
    }
    if tally.skipped > 0 {
        println!(
            "{} slow tests, most on other kernels, were left for `cargo xtask test --all`",
            tally.skipped
        );
    }
    println!("finished in {}", step::minutes(started.elapsed()));
    println!("{} passed, {} failed", tally.passed, tally.failures.len());
    Ok(if tally.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Tally {
    fn check(&mut self, name: &str, result: Result<()>) -> bool {
        match &result {
            Ok(()) => {
                println!("check {name} ... ok");
                self.passed += 1;
            }
            Err(error) => {
                println!("check {name} ... FAILED\n{error:#}");
                self.failures.push(name.to_owned());
            }
        }
        result.is_ok()
    }

    fn run_tests(&mut self, cargo: &mut Command) -> Result<()> {
        let failures_before = self.failures.len();
        let mut child = cargo.stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?;
        for line in BufReader::new(child.stdout.take().context("no pipe")?).split(b'\n') {
            let line = String::from_utf8_lossy(&line?).into_owned();
            println!("{line}");
            self.count(&line);
        }
        let status = child.wait()?;
        if !status.success() && self.failures.len() == failures_before {
            self.failures.push(format!("the tests did not build, or crashed ({status})"));
        }
        Ok(())
    }

    fn count(&mut self, line: &str) {
        if let Some(summary) = line.strip_prefix("test result: ") {
            let number_of = |what: &str| -> Option<usize> {
                summary.split_once(what)?.0.split_whitespace().last()?.parse().ok()
            };
            self.passed += number_of(" passed;").unwrap_or(0);
            self.skipped += number_of(" ignored;").unwrap_or(0);
        } else if let Some(name) = line.strip_prefix("test ") {
            self.failures.extend(name.strip_suffix(" ... FAILED").map(str::to_owned));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_runners_lines_add_up() {
        let mut tally = Tally::default();
        let lines = [
            "test a::rust ... ok",
            "test a::stock ... FAILED",
            "test result: FAILED. 1 passed; 1 failed; 2 ignored; 0 measured; 0 filtered out",
            "test result: ok. 12 passed; 0 failed; 0 ignored; 0 measured; 0 filtered out",
        ];
        lines.iter().for_each(|line| tally.count(line));
        assert_eq!(tally, Tally { passed: 13, skipped: 2, failures: vec!["a::stock".into()] });
    }
}
