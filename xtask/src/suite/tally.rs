//! Counts what passed, failed and was skipped, from the test runner's lines.

use std::fmt;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

/// Why a test is marked `#[ignore]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// Its reason is `needs outside captures`.
    Captures,
    /// It has any other reason, and is left for `--all`.
    Time,
}

#[derive(Default)]
pub struct Tally {
    passed: usize,
    failures: Vec<String>,
    skipped: Vec<(String, Need)>,
}

impl Tally {
    /// Counts a check that is no Rust test, and says whether it passed.
    pub fn check(&mut self, name: &str, result: Result<()>) -> bool {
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

    pub fn run_tests(&mut self, cargo: &mut Command) -> Result<()> {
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

    /// The names of the skipped tests whose need `is_met`. The caller is to run them.
    pub fn take_skipped(&mut self, is_met: impl Fn(Need) -> bool) -> Vec<String> {
        // An example in the documentation that is marked `ignore` is not meant to run.
        let is_runnable = |(name, need): &(String, Need)| is_met(*need) && !name.contains("(line ");
        let (taken, left): (Vec<_>, _) = self.skipped.drain(..).partition(is_runnable);
        self.skipped = left;
        taken.into_iter().map(|(name, _)| name).collect()
    }

    pub fn has_failures(&self) -> bool {
        !self.failures.is_empty()
    }

    /// A line for each failure, and for each reason to skip.
    pub fn details(&self) -> String {
        let mut lines: Vec<_> = self.failures.iter().map(|it| format!("FAILED: {it}\n")).collect();
        for (need, why) in [
            (Need::Time, "slow, or on other kernels; `cargo xtask test --all` runs them"),
            (Need::Captures, "they read captures from real devices; set WAKELOCK_CAPTURES"),
        ] {
            let count = self.skipped.iter().filter(|it| it.1 == need).count();
            lines.extend((count > 0).then(|| format!("skipped {count}: {why}\n")));
        }
        lines.concat()
    }

    fn count(&mut self, line: &str) {
        if let Some(summary) = line.strip_prefix("test result: ") {
            let before = summary.split_once(" passed;").unwrap_or_default().0;
            self.passed += before.rsplit(' ').next().and_then(|it| it.parse().ok()).unwrap_or(0);
        } else if let Some(test) = line.strip_prefix("test ") {
            let (name, outcome) = test.split_once(" ... ").unwrap_or_default();
            let name = name.trim_end_matches(" - should panic").to_owned();
            match outcome {
                "FAILED" => self.failures.push(name),
                "ignored, needs outside captures" => self.skipped.push((name, Need::Captures)),
                _ if outcome.starts_with("ignored") => self.skipped.push((name, Need::Time)),
                _ => {}
            }
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} passed, {} failed", self.passed, self.failures.len())?;
        match self.skipped.len() {
            0 => Ok(()),
            skipped => write!(out, ", {skipped} skipped"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_run() -> Tally {
        let mut tally = Tally::default();
        let lines = [
            "test a::rust ... ok",
            "test a::stock ... FAILED",
            "test a::debug ... ignored, run by cargo xtask test --all",
            "test real_dump ... ignored, needs outside captures",
            "test result: FAILED. 1 passed; 1 failed; 2 ignored; 0 measured; 0 filtered out",
            "test result: ok. 12 passed; 0 failed; 0 ignored; 0 measured; 0 filtered out",
        ];
        lines.iter().for_each(|line| tally.count(line));
        tally
    }

    #[test]
    fn a_test_without_its_captures_counts_as_skipped() {
        let tally = first_run();
        assert_eq!(tally.to_string(), "13 passed, 1 failed, 2 skipped");
        assert!(tally.details().starts_with("FAILED: a::stock\nskipped 1: slow"));
        assert!(tally.details().ends_with("set WAKELOCK_CAPTURES\n"));
    }

    #[test]
    fn a_skipped_test_that_is_run_after_all_counts_once() {
        let mut tally = first_run();
        assert_eq!(tally.take_skipped(|need| need == Need::Captures), ["real_dump"]);
        tally.count("test result: ok. 1 passed; 0 failed; 0 ignored; 0 measured; 9 filtered out");
        assert_eq!(tally.to_string(), "14 passed, 1 failed, 1 skipped");
        assert_eq!(tally.take_skipped(|_| true), ["a::debug"]);
        assert_eq!(tally.to_string(), "14 passed, 1 failed");
    }
}
