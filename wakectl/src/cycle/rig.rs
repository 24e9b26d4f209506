//! Runs single cycles on the kernel.

use super::gate::{Gate, Verdict};
use super::rtc::Rtc;
use super::settings::Settings;
use super::{Cycle, Outcome, Stage};
use crate::activity::wake_cause;
use crate::analysis::errno_in_words;
use crate::clock::Clocks;
use crate::context::Root;
use crate::hal;
use crate::live::Collector;
use crate::model::{self, Blame, Snapshot, SuspendCounters};
use crate::nodes::{self, AUTOSLEEP, PM_TEST, PM_TEST_DELAY, STATE};
use crate::signals::Signals;
use anyhow::{bail, ensure, Context, Result};
use std::time::{Duration, Instant};

const LOCK_POLL: Duration = Duration::from_millis(100);

/// What to test.
pub struct Plan {
    /// What to write to `/sys/power/state`.
    pub state: String,
    /// The stages to take turns through. With none, the device really sleeps.
    pub stages: Vec<Stage>,
    /// The RTC whose alarm ends a real sleep.
    pub rtc: String,
    /// How long to sleep, or to stay in a stage.
    pub sleep_seconds: u64,
    /// How long a cycle waits for locks to be released.
    pub lock_wait: Duration,
    /// Whether to suspend whatever is held.
    pub force: bool,
}

/// The kernel, set up for the test. Dropping it puts everything back.
pub struct Rig {
    root: Root,
    plan: Plan,
    collector: Collector,
    rtc: Option<Rtc>,
    // Dropped in this order: the alarm is back before the HAL may suspend.
    settings: Settings,
    gate: Gate,
}

impl Rig {
    /// Checks that the plan can work, and sets the kernel up.
    pub fn new(root: &Root, plan: Plan) -> Result<Self> {
        crate::descriptors::require_enough()?;
        nodes::require_sleep_state(root, &plan.state)?;
        let writable = std::fs::File::options().write(true).open(root.path(STATE));
        writable.with_context(|| format!("cannot open {STATE}; run as root"))?;
        let has = |node| root.path(node).exists();
        ensure!(
            plan.stages.is_empty() || has(PM_TEST),
            "this kernel has no {PM_TEST}; build it with CONFIG_PM_DEBUG=y, or leave --pm-test out"
        );
        let mem_sleep = root.read(nodes::MEM_SLEEP).unwrap_or_default();
        let is_s2idle = plan.state == "freeze"
            || plan.state == "mem" && nodes::selected(&mem_sleep) == "s2idle";
        let too_deep = |stage: &&Stage| matches!(stage, Stage::Processors | Stage::Core);
        if let Some(stage) = plan.stages.iter().find(too_deep).filter(|_| is_s2idle) {
            bail!("s2idle has no stage called {}; use freezer, devices or platform", stage.name());
        }

        let collector = Collector::new().root(root.directory()).deadline(hal::PATIENCE);
        let rtc = plan.stages.is_empty().then(|| Rtc::new(root, &plan.rtc));
        if let Some(Err(error)) = rtc.as_ref().map(Rtc::alarm) {
            bail!(
                "{error}, so nothing would end a sleep; name another with --rtc, or use --pm-test"
            );
        }
        let mut settings = Settings::new(root)?;
        let gate = Gate::new(root, &collector, plan.force)?;
        if has(AUTOSLEEP) {
            settings.set(AUTOSLEEP, "off")?;
        }
        if plan.stages.is_empty() && has(PM_TEST) {
            settings.set(PM_TEST, "none")?;
        } else if !plan.stages.is_empty() {
            settings.set(PM_TEST_DELAY, &plan.sleep_seconds.to_string())?;
        }
        Ok(Self { root: root.clone(), plan, collector, rtc, settings, gate })
    }

    /// Puts everything back, and reports what could not be.
    pub fn restore(mut self) -> Result<()> {
        self.settings.restore()
    }

    /// Runs the cycle with this number, after `pause`. A signal before it begins is an error.
    pub fn cycle(&mut self, number: u64, pause: Duration, signals: &Signals) -> Result<Cycle> {
        let wait = |pause| match signals.wait(Some(Instant::now() + pause))? {
            Some(caught) => bail!("interrupted by {}", caught.signal),
            None => Ok(()),
        };
        wait(pause)?;
        let stages = &self.plan.stages;
        let stage = (number - 1).checked_rem(stages.len() as u64).map(|at| stages[at as usize]);
        if let Some(stage) = stage {
            self.settings.set(PM_TEST, stage.name())?;
        }
        let mut cycle =
            Cycle { number, stage, outcome: Outcome::Passed, latency_ms: 0.0, asleep_ms: 0 };

        let give_up = Instant::now() + self.plan.lock_wait;
        let before = loop {
            let snapshot = self.collector.snapshot();
            match self.gate.try_pass(&snapshot)? {
                Verdict::Open => break snapshot,
                Verdict::Held(locks) if Instant::now() >= give_up => {
                    return Ok(Cycle { outcome: Outcome::Blocked { locks }, ..cycle });
                }
                Verdict::Held(_) => wait(LOCK_POLL)?,
            }
        };
        // Set after the handshake: an alarm that rings too soon then aborts the suspend.
        let seconds = self.plan.sleep_seconds;
        let due =
            self.rtc.as_ref().map(|rtc| self.settings.set_alarm_in(rtc, seconds)).transpose()?;

        let began = Clocks::now()?;
        let written = nodes::try_write(&self.root, STATE, &self.plan.state);
        let ended = Clocks::now()?;
        let rtc_now = self.rtc.as_ref().map(Rtc::now).transpose()?;

        let in_stage = Duration::from_secs(if stage.is_some() { seconds } else { 0 });
        let latency = (ended.awake - began.awake).saturating_sub(in_stage);
        cycle.latency_ms = latency.as_micros() as f64 / 1e3;
        cycle.asleep_ms = ended.asleep_ms_since(&began);

        let kernel = self.collector.clone().kernel_only();
        let after = kernel.snapshot();
        let errno = written.err().map(|error| error.raw_os_error().unwrap_or(libc::EIO));
        if let Some(mut failure) = failure(errno, before.counters.as_ref(), after.counters.as_ref())
        {
            if let (Outcome::Failed { device, .. }, Some(_)) = (&mut failure, errno) {
                *device = blamed_in_log(&kernel.investigate()).or(device.take());
            }
            cycle.outcome = failure;
        } else if rtc_now < due {
            cycle.outcome = Outcome::Early { cause: wake_cause(&before, &after) };
        }
        Ok(cycle)
    }
}

/// The failure that the write's error and the counters show, if any.
fn failure(
    errno: Option<i32>,
    before: Option<&SuspendCounters>,
    after: Option<&SuspendCounters>,
) -> Option<Outcome> {
    let change = after.zip(before).and_then(|(after, before)| after.since(before));
    let change = change.unwrap_or_default();
    let step = change.failed_steps.into_iter().find(|(_, count)| *count > 0).map(|(step, _)| step);
    if errno.is_none() && step.is_none() {
        return None;
    }
    // A wakeup event aborts a device's step with EBUSY too, and leaves the last device standing.
    let is_new =
        before.map(|before| &before.last_failed_device) != Some(&change.last_failed_device);
    let in_a_device = step.as_deref().is_some_and(|step| step != "freeze");
    let device = change.last_failed_device;
    Some(Outcome::Failed {
        device: device.filter(|_| in_a_device && (is_new || errno != Some(libc::EBUSY))),
        step,
        // A device that fails to resume does not fail the write.
        error: errno.map_or("it did not resume".into(), errno_in_words),
    })
}

fn blamed_in_log(snapshot: &Snapshot) -> Option<String> {
    let model::Outcome::Failed(failure) = &snapshot.attempts.last()?.outcome else { return None };
    failure.blamed.iter().find_map(|blame| match blame {
        Blame::Device(name) | Blame::Source(name) | Blame::Task { name, .. } => Some(name.clone()),
        Blame::Interrupt(cause) => Some(cause.name.clone()),
        Blame::LastSource(_) => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counters(step: &str, count: u64, device: &str) -> SuspendCounters {
        SuspendCounters {
            failed_steps: [(step.to_owned(), count)].into(),
            last_failed_device: Some(device.to_owned()),
            ..SuspendCounters::default()
        }
    }

    fn fault(errno: Option<i32>, step: &str, device: &str) -> Option<String> {
        failure(errno, Some(&counters(step, 1, "old")), Some(&counters(step, 2, device)))?.fault()
    }

    #[test]
    fn a_device_is_named_only_where_it_cannot_be_left_over() {
        let device = |errno, step, device| fault(Some(errno), step, device).unwrap();
        assert!(device(libc::EBUSY, "suspend", "new").contains("step suspend, device new: EBUSY"));
        assert!(device(libc::EIO, "suspend", "old").contains("device old: EIO"));
        assert!(device(libc::EBUSY, "suspend", "old").contains("device unknown"));
        assert!(device(libc::EIO, "freeze", "old").contains("device unknown"));
    }

    #[test]
    fn a_failed_resume_fails_a_cycle_whose_write_succeeded() {
        let expected = "failed in step resume, device wifi: it did not resume";
        assert_eq!(fault(None, "resume", "wifi").as_deref(), Some(expected));
        let same = counters("resume", 1, "wifi");
        assert_eq!(failure(None, Some(&same), Some(&same)), None);
    }
}
