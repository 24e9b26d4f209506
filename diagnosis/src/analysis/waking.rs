//! Sleeps that are too short.

use super::background::rising_wakeup_counts;
use super::history::History;
use super::words::{clauses, counted};
use super::{aborting, owners, roles, Finding, Suspect, Verdict};
use crate::duration::format_ms;
use crate::model::{Layer, Snapshot, WakeCause};
use crate::text::shell_quote;

/// A usual sleep shorter than this saves little.
const SHORT_MS: u64 = 60_000;
/// Fewer sleeps than this are no pattern.
const PATTERN: u64 = 3;

pub fn find(snapshot: &Snapshot, history: &History) -> Option<Finding> {
    let causes = history.woken_by();
    let woke = format!("The device woke {} {}", counted(history.slept, "time"), history.scope);
    let summary = match history.sleep_ms {
        _ if history.slept < PATTERN => return None,
        Some(ms) if ms >= SHORT_MS => return None,
        Some(ms) => format!("{woke}, and a sleep lasts only about {}.", format_ms(ms)),
        // One cause that keeps waking a device which has nothing else to do.
        None if causes.first()?.1 >= PATTERN && history.attempt_period_ms < Some(SHORT_MS) => {
            format!("{woke}; how long it slept is not recorded.")
        }
        None => return None,
    };
    let mut suspects: Vec<_> = (causes.iter())
        .map(|&(cause, count)| {
            let period = history.span_ms.filter(|_| count > 1).map(|span| span / count);
            let period = period.map(|ms| format!("about every {}", format_ms(ms)));
            let woke = format!("woke it {}", counted(count, "time"));
            interrupt(snapshot, cause, clauses(", ", [Some(woke), period]))
        })
        .collect();
    if suspects.is_empty() {
        let last = snapshot
            .kernel
            .last_wakeup_irq
            .map(|irq| WakeCause { irq: Some(irq), name: String::new() });
        suspects
            .extend(last.map(|cause| interrupt(snapshot, &cause, "ended the last sleep".into())));
        suspects.extend(rising_wakeup_counts(snapshot));
    }
    // On a PC the firmware takes the RTC's interrupt, and the kernel sees ACPI's, or none.
    let is_alarm =
        |name: &str| roles::is_alarm_in(snapshot, name) || ["acpi", "[timerfd]"].contains(&name);
    let by_alarm = causes.is_empty() || suspects.first().is_some_and(|s| is_alarm(&s.culprit.name));
    let horizon_ms = history.sleep_ms.map_or(SHORT_MS, |ms| ms * 2 + 5_000);
    suspects.splice(..0, owners::alarm_setters(snapshot, horizon_ms, by_alarm));
    let advice = "Make the kernel name the interrupt (echo 1 > /sys/power/pm_debug_messages), let \
                  it sleep again, and read its log with wakectl why.";
    Some(Finding::new(Verdict::Waking, summary, advice).blaming(suspects))
}

/// An interrupt's name, from the log or else from `/proc/interrupts`.
pub fn cause_name(snapshot: &Snapshot, cause: &WakeCause) -> String {
    let listed = cause.irq.and_then(|irq| snapshot.kernel.interrupts.get(&irq));
    let names = [Some(&cause.name), listed.map(|interrupt| &interrupt.name)];
    match names.into_iter().flatten().find(|name| !name.is_empty()) {
        Some(name) => name.clone(),
        None => format!("IRQ {}", cause.irq.unwrap_or_default()),
    }
}

pub(super) fn interrupt(snapshot: &Snapshot, cause: &WakeCause, evidence: String) -> Suspect {
    let Some(irq) = cause.irq else { return aborting::source(snapshot, &cause.name, evidence) };
    let name = cause_name(snapshot, cause);
    let switch = snapshot.kernel.interrupts.get(&irq).and_then(|i| i.wakeup_switch.as_ref());
    let advice = match switch {
        _ if roles::is_alarm(&name) => owners::alarm_advice(),
        Some(switch) => switch_advice(switch),
        None => format!(
            "Find what {name} signals so often: packets, a sensor or a noisy line. If it need not \
             wake the system, write \"disabled\" to its device's power/wakeup."
        ),
    };
    let device = switch.map(|switch| format!("its switch is {switch}"));
    let evidence = clauses("; ", [Some(format!("IRQ {irq} {evidence}")), device]);
    Suspect::new(&name, Layer::Driver, evidence, advice)
}

pub fn switch_advice(switch: &str) -> String {
    format!("If this device need not wake the system: echo disabled > {}", shell_quote(switch))
}
