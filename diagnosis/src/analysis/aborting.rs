//! Attempts to suspend that keep failing.

use super::advice::debug_advice;
use super::background::rising_wakeup_counts;
use super::history::{self, History, Tally};
use super::owners::{self, Anonymous};
use super::words::{self, clauses, counted, errno_in_words};
use super::{roles, waking, Facts, Finding, Suspect, Verdict};
use crate::duration::format_ms;
use crate::model::{Blame, Layer};
use crate::text::shell_quote;

/// So many failures in a row are a fault, whatever came before.
const FAILING_STREAK: u64 = 5;
/// So many failures are a fault if they are a quarter of all attempts. Fewer must be half.
const OFTEN: u64 = 10;
/// So many sleeps in a row mean that earlier failures are over.
const RECOVERED_STREAK: u64 = 3;
/// The kernel refuses to suspend when an alarm is due within 2 s. The rest is slack, for a timer
/// that was set again just before we looked.
const NEAR_ALARM_MS: u64 = 5_000;
/// So many refusals of the wakeup count in a row are a fault.
const REFUSED_STREAK: u64 = 10;

pub fn find(facts: &Facts, history: &History) -> Option<Finding> {
    let (failing, sleeping) = history.streak.unwrap_or_default();
    let mostly = history.failed >= history.slept && history.failed > u64::from(sleeping > 0);
    let often = history.failed >= OFTEN && history.failed >= history.slept / 3;
    let recovered = facts.live && sleeping >= RECOVERED_STREAK;
    if failing < FAILING_STREAK && (!(mostly || often) || recovered) {
        return None;
    }
    let step = history.failed_steps.iter().max_by_key(|(_, count)| **count);
    let summary = clauses(
        ", ",
        [
            Some(format!(
                "{} of {} to suspend failed {}",
                history.failed,
                counted(history.attempts(), "attempt"),
                history.scope
            )),
            history.attempt_period_ms.map(|ms| format!("about one every {}", format_ms(ms))),
            step.map(|(step, &count)| match count {
                _ if count >= history.failed => words::step(step),
                _ => format!("{count} of them {}", words::step(step)),
            }),
        ],
    );
    let blamed = history.blamed();
    let mut suspects: Vec<_> = blamed.iter().map(|(b, tally)| suspect(facts, b, tally)).collect();
    if suspects.is_empty() {
        suspects = rising_wakeup_counts(facts);
        // A rise between two readings is fresher than a name that may be of any age.
        let at = if facts.counter_change().is_some() { suspects.len() } else { 0 };
        suspects.splice(at..at, last_failed_device(facts, history));
    }
    if suspects.first().is_some_and(|first| roles::is_alarm_in(facts, &first.culprit.name)) {
        suspects.splice(..0, owners::alarm_setters(facts, NEAR_ALARM_MS, true));
        suspects.extend(owners::alarm_packages(facts));
    }
    let error = history.last_errno.filter(|_| blamed.iter().all(|(_, t)| t.errno.is_none()));
    let error = error.map(|errno| format!("; the last error was {}", errno_in_words(errno)));
    let is_pending = facts.details.log.unnamed_wakeup && blamed.is_empty();
    let pending =
        if is_pending { "; a wakeup was pending, and the log does not say whose" } else { "" };
    let summary = format!("{summary}{pending}{}.", error.unwrap_or_default());
    let advice = match step.map(|(step, _)| step.as_str()) {
        Some("freeze") if !is_pending => {
            "Give the whole log: the lines after \"refusing to freeze\" name the tasks.".to_owned()
        }
        _ => debug_advice(facts, "the cause"),
    };
    Some(Finding::new(Verdict::Aborting, summary, advice).blaming(suspects))
}

/// Attempts that never began, because a source was active each time.
pub fn put_off(facts: &Facts) -> Option<Finding> {
    let refused = facts.hal.as_ref().and_then(|hal| hal.refused_counts).unwrap_or(0);
    if refused >= REFUSED_STREAK && facts.kernel.autosleep != Some(true) {
        let summary = format!("A wakeup event has put off suspend {refused} times in a row.");
        let advice = "Watch which source keeps firing: wakectl top";
        return Some(Finding::new(Verdict::Aborting, summary, advice));
    }
    let sources = history::put_off_by(facts);
    let summary = format!("The kernel put off suspend because {} was active.", sources.first()?.0);
    let suspects = sources.into_iter().map(|(name, count)| {
        source(facts, name, format!("logged as active {}", counted(count, "time")))
    });
    Some(Finding::new(Verdict::Aborting, summary, "").blaming(suspects))
}

fn suspect(facts: &Facts, blame: &Blame, tally: &Tally) -> Suspect {
    let attempts = counted(tally.count, "attempt");
    let step = tally.step.as_deref().map(words::step);
    let evidence = |what: String| {
        let error = tally.errno.map(|errno| format!("with {}", errno_in_words(errno)));
        clauses(" ", [Some(what), step.clone(), error])
    };
    match blame {
        Blame::Device(name) => {
            device(facts, name, evidence(format!("{} failed {attempts}", its_driver(facts, name))))
        }
        Blame::Task { name, pid: None } if facts.details.log.workqueues.contains_key(name) => {
            let function = &facts.details.log.workqueues[name];
            let evidence = format!(
                "this workqueue was still running {function}, and would not freeze in {attempts}"
            );
            let advice = format!(
                "Find the driver that has {function}, and unplug or unbind its device to check."
            );
            Suspect::new(name, Layer::Kernel, evidence, advice)
        }
        Blame::Task { name, pid } => {
            let advice = "It is stuck in the kernel, often on a network or FUSE file system: the \
                          stack that follows its name in the kernel log shows where.";
            let task = pid.map_or("this task".to_owned(), |pid| format!("this task (pid {pid})"));
            let evidence = match tally.step.as_deref() {
                Some("hang") => format!("{task} was blocked for minutes in {attempts}"),
                _ => format!("{task} would not freeze in {attempts}"),
            };
            Suspect::new(name, Layer::Kernel, evidence, advice.to_owned()).with_pid(*pid)
        }
        Blame::Source(name) => source(facts, name, evidence(format!("aborted {attempts}"))),
        Blame::LastSource(name) => {
            let what = evidence(format!("was the last source active before {attempts} aborted"));
            source(facts, name, what)
        }
        Blame::Interrupt(cause) => {
            waking::interrupt(facts, cause, evidence(format!("aborted {attempts}")))
        }
    }
}

/// `its driver xhci_hcd`, where the log names it.
pub(super) fn its_driver(facts: &Facts, device: &str) -> String {
    clauses(" ", [Some("its driver".to_owned()), facts.details.log.drivers.get(device).cloned()])
}

pub(super) fn device(facts: &Facts, name: &str, evidence: String) -> Suspect {
    if roles::is_alarm(name) {
        let evidence = format!("{evidence}; it refuses while an alarm is about to fire");
        return Suspect::new(name, Layer::Driver, evidence, owners::alarm_advice(facts));
    }
    let advice = format!(
        "See what its driver logs before it fails (dmesg | grep -F -e {}), or unbind the driver \
         to check.",
        shell_quote(name)
    );
    Suspect::new(name, Layer::Driver, evidence, advice)
}

/// A wakeup source that is known by name only.
pub(super) fn source(facts: &Facts, name: &str, evidence: String) -> Suspect {
    if name == "userspace-abort" {
        let evidence =
            format!("{evidence}; the HAL does this when a lock is taken during an attempt");
        let advice = "See which HAL lock is taken so often: wakectl top".to_owned();
        return Suspect::new(name, Layer::Hal, evidence, advice);
    }
    if let Some(anonymous) = Anonymous::of(name, facts) {
        let evidence = format!("{evidence}; {}", anonymous.evidence());
        return Suspect::new(name, Layer::Kernel, evidence, anonymous.advice(facts))
            .with_pid(anonymous.pid());
    }
    let lock = facts.locks.iter().find(|lock| lock.name == name && lock.layer != Layer::Power);
    let holder = lock.and_then(|lock| lock.holder());
    let advice = match (facts.kernel.wakeup_switches.get(name), &holder) {
        _ if roles::is_alarm_in(facts, name) => owners::alarm_advice(facts),
        (_, Some(holder)) => format!("See why {holder} takes it so often."),
        _ if name.starts_with("GPE ") || name == "ACPI GPE" => "Find the device behind it: the _Lxx or _Exx method of that number in the ACPI tables notifies it. Or switch off the devices in /proc/acpi/wakeup one at a time.".to_owned(),
        _ if name.starts_with("GPIO ") => "Find the device on that pin in /sys/kernel/debug/gpio and the ACPI tables. If it need not wake the system, write \"disabled\" to its power/wakeup.".to_owned(),
        (Some(switch), _) => waking::switch_advice(switch),
        _ => format!(
            "Find what keeps {name} busy: traffic, a sensor or a polling driver. If its device \
             need not wake the system, write \"disabled\" to the device's power/wakeup."
        ),
    };
    let evidence = clauses("; ", [Some(evidence), holder.map(|h| format!("last taken by {h}"))]);
    Suspect::new(name, lock.map_or(Layer::Kernel, |lock| lock.layer), evidence, advice)
        .with_pid(lock.and_then(|lock| lock.pid))
}

/// The kernel keeps this name through later failures that no device caused.
fn last_failed_device(facts: &Facts, history: &History) -> Option<Suspect> {
    // A log always names a device that refuses, and this one has named nobody.
    let counters = facts.counters.as_ref().filter(|_| facts.attempts.is_empty())?;
    let name = counters.last_failed_device.as_ref()?;
    let in_devices = history.failed_steps.keys().any(|step| step != "freeze");
    // A device that fails to resume is recorded in the same place.
    let name = Some(name).filter(|_| {
        !counters.last_failed_step.as_ref().is_some_and(|it| it.starts_with("resume"))
    })?;
    let evidence = "suspend_stats names it as the last device to fail".to_owned();
    (in_devices || history.failed_steps.is_empty()).then(|| device(facts, name, evidence))
}
