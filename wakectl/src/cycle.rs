//! The sleep and wake ageing test: its results, and what they add up to.

mod gate;
mod journal;
pub mod junit;
mod rig;
mod rtc;
mod settings;

pub use rig::{Plan, Rig};
pub use settings::recover;

use crate::activity::{Counts, UNKNOWN};
use serde::Serialize;

/// How far a suspend goes before the kernel turns back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    /// Freeze processes
    Freezer,
    /// Suspend devices too
    Devices,
    /// Run the platform's preparations too
    Platform,
    /// Stop the other processors too; not with s2idle
    Processors,
    /// Everything but the sleep itself; not with s2idle
    Core,
}

impl Stage {
    /// Its name in `/sys/power/pm_test`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Freezer => "freezer",
            Self::Devices => "devices",
            Self::Platform => "platform",
            Self::Processors => "processors",
            Self::Core => "core",
        }
    }
}

/// How a cycle went.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "result", rename_all = "lowercase")]
pub enum Outcome {
    /// It slept until its alarm, or reached its stage.
    Passed,
    /// Something else woke it before its alarm.
    Early {
        /// What, if the kernel tells.
        cause: Option<String>,
    },
    /// The kernel gave up, or a device did not resume.
    Failed {
        /// The step, as `suspend_stats` names it.
        step: Option<String>,
        /// The device, task or wakeup source that the kernel names.
        device: Option<String>,
        /// The error in words.
        error: String,
    },
    /// It was not tried, because locks stayed held.
    Blocked {
        /// Their names.
        locks: Vec<String>,
    },
}

impl Outcome {
    /// What went wrong, without anything that differs between two cycles with the same fault.
    pub fn fault(&self) -> Option<String> {
        let known = |text: &Option<String>| text.clone().unwrap_or_else(|| UNKNOWN.to_owned());
        match self {
            Self::Passed => None,
            Self::Early { cause } => Some(format!("woken early by {}", known(cause))),
            Self::Failed { step, device, error } => {
                Some(format!("failed in step {}, device {}: {error}", known(step), known(device)))
            }
            Self::Blocked { locks } if locks.is_empty() => Some("blocked by wakeup events".into()),
            Self::Blocked { locks } => Some(format!("blocked by {}", locks.join(", "))),
        }
    }
}

/// One suspend and resume.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Cycle {
    /// Counted from 1.
    pub number: u64,
    /// The `pm_test` stage; `None` for a real sleep.
    pub stage: Option<Stage>,
    /// How it went.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// Time spent going down and coming up.
    pub latency_ms: f64,
    /// Time asleep.
    pub asleep_ms: u64,
}

/// Percentiles of the time that passed cycles spent going down and coming up.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Latency {
    /// The shortest.
    pub min: f64,
    /// The median.
    pub p50: f64,
    /// The 90th percentile.
    pub p90: f64,
    /// The 99th.
    pub p99: f64,
    /// The longest.
    pub max: f64,
}

/// A whole run. This is the JSON of `cycle`.
#[derive(Clone, Debug, Serialize)]
pub struct Results {
    /// Cycles asked for.
    pub planned: u64,
    /// Cycles that passed.
    pub passed: u64,
    /// Cycles that woke early.
    pub early: u64,
    /// Cycles that failed.
    pub failed: u64,
    /// Cycles that a lock blocked.
    pub blocked: u64,
    /// Why the run ended before its last cycle, if it did.
    pub stopped: Option<String>,
    /// How often each fault came.
    pub faults: Counts,
    /// `None` if no cycle passed.
    pub latency_ms: Option<Latency>,
    /// Each cycle.
    pub cycles: Vec<Cycle>,
}

impl Results {
    /// Adds the cycles up.
    pub fn new(planned: u64, cycles: Vec<Cycle>, stopped: Option<String>) -> Self {
        let count =
            |is: fn(&Outcome) -> bool| cycles.iter().filter(|c| is(&c.outcome)).count() as u64;
        let mut faults = Counts::new();
        for fault in cycles.iter().filter_map(|cycle| cycle.outcome.fault()) {
            *faults.entry(fault).or_default() += 1;
        }
        let passed = cycles.iter().filter(|cycle| cycle.outcome == Outcome::Passed);
        Self {
            planned,
            passed: count(|outcome| matches!(outcome, Outcome::Passed)),
            early: count(|outcome| matches!(outcome, Outcome::Early { .. })),
            failed: count(|outcome| matches!(outcome, Outcome::Failed { .. })),
            blocked: count(|outcome| matches!(outcome, Outcome::Blocked { .. })),
            stopped,
            faults,
            latency_ms: Latency::of(passed.map(|cycle| cycle.latency_ms).collect()),
            cycles,
        }
    }

    /// Whether every planned cycle passed.
    pub fn is_success(&self) -> bool {
        self.passed == self.planned
    }
}

impl Latency {
    /// By nearest rank, so each figure is one that was measured.
    fn of(mut samples: Vec<f64>) -> Option<Self> {
        samples.sort_by(f64::total_cmp);
        let min = *samples.first()?;
        let at = |percent: usize| samples[(samples.len() * percent).div_ceil(100) - 1];
        Some(Self { min, p50: at(50), p90: at(90), p99: at(99), max: at(100) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cycle(outcome: Outcome, latency_ms: f64) -> Cycle {
        Cycle { number: 1, stage: None, outcome, latency_ms, asleep_ms: 0 }
    }

    #[test]
    fn percentiles_are_of_passed_cycles_by_nearest_rank() {
        let passed = (1..=200).rev().map(|ms| cycle(Outcome::Passed, ms.into()));
        let early = cycle(Outcome::Early { cause: None }, 9e9);
        let results = Results::new(201, passed.chain([early]).collect(), None);
        let expected = Latency { min: 1.0, p50: 100.0, p90: 180.0, p99: 198.0, max: 200.0 };
        assert_eq!(results.latency_ms, Some(expected));
        assert_eq!(results.faults, Counts::from([("woken early by unknown".into(), 1)]));
        assert!(!results.is_success());
    }

    #[test]
    fn a_run_that_was_stopped_is_no_success() {
        let one = vec![cycle(Outcome::Passed, 1.0)];
        assert!(Results::new(1, one.clone(), None).is_success());
        assert!(!Results::new(2, one, Some("SIGINT".into())).is_success());
        assert_eq!(Results::new(1, vec![], None).latency_ms, None);
    }
}
