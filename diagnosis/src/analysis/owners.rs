//! The processes that stand behind anonymous sources and alarms.

use super::words::{clauses, counted, some_of};
use super::{Facts, Suspect};
use crate::duration::format_ms;
use crate::model::{Layer, Process, Snapshot, WakeupHandleKind};
use crate::text::shell_quote;
use std::collections::HashSet;

/// A source that the kernel made for an epoll set, and named after a file instead of its owner.
pub struct Anonymous<'a>(Vec<&'a Process>);

impl<'a> Anonymous<'a> {
    pub fn of(name: &str, snapshot: &'a Snapshot) -> Option<Self> {
        // A socket's source is named after its protocol, which `/proc` does not show.
        let is_socket = matches!(name, "NETLINK" | "UNIX" | "UNIX-STREAM" | "TCP" | "UDP");
        let mut owners: Vec<_> = (snapshot.handles.iter())
            .filter(|handle| match &handle.kind {
                WakeupHandleKind::Epoll { source } => {
                    name == "eventpoll"
                        || name == source
                        || is_socket && source.starts_with("socket:")
                }
                WakeupHandleKind::Alarm { .. } => false,
            })
            .map(|handle| &handle.owner)
            .collect();
        owners.dedup();
        let by_name = is_socket || matches!(name, "eventpoll" | "[timerfd]" | "[eventfd]");
        (by_name || !owners.is_empty()).then_some(Anonymous(owners))
    }

    /// The owner, if there is only one candidate.
    pub fn pid(&self) -> Option<u32> {
        match self.0[..] {
            [only] => Some(only.pid),
            _ => None,
        }
    }

    pub fn evidence(&self) -> String {
        match self.0[..] {
            [] => "it stands for an event that some process polls with EPOLLWAKEUP".to_owned(),
            [only] => format!("{} polls it with EPOLLWAKEUP", only.describe()),
            _ => format!("it could belong to {}", some_of(self.0.iter().map(|p| p.describe()))),
        }
    }

    pub fn advice(&self, facts: &Facts) -> String {
        match self.0[..] {
            [] if has_searched(facts) => "No process that can be seen from here polls it now. Look again while it is active, from outside any container.".to_owned(),
            [] => "Run `wakectl why` on the device, as root: it names the processes that could \
                   own this source."
                .to_owned(),
            [only] => format!(
                "The source is active from each event until {} has read it and polls again: see \
                 what it is waiting for.",
                only.describe()
            ),
            _ => "End these processes one at a time to see whose it is.".to_owned(),
        }
    }
}

/// The processes whose alarm timers fire within `horizon_ms`, likeliest first: those that repeat,
/// then those that are due, then those that do not tell. Unless `by_alarm` says that an alarm
/// is the cause, only the first kind is certain enough to blame.
pub fn alarm_setters(snapshot: &Snapshot, horizon_ms: u64, by_alarm: bool) -> Vec<Suspect> {
    let mut alarms: Vec<_> = (snapshot.handles.iter())
        .filter_map(|handle| match handle.kind {
            WakeupHandleKind::Alarm { due_ms, period_ms } => {
                Some((period_ms, due_ms, &handle.owner))
            }
            WakeupHandleKind::Epoll { .. } => None,
        })
        .filter(|(period_ms, due_ms, _)| period_ms.or(*due_ms) <= Some(horizon_ms))
        .filter(|(period_ms, ..)| by_alarm || period_ms.is_some())
        .collect();
    alarms.sort_by_key(|(period, due, _)| (period.unwrap_or(u64::MAX), due.unwrap_or(u64::MAX)));
    let mut named = HashSet::new();
    alarms.retain(|(_, _, owner)| named.insert(owner.pid));
    let suspect = |(period_ms, due_ms, owner): (Option<u64>, Option<u64>, &Process)| {
        let timing = match (period_ms, due_ms) {
            (Some(period), _) => format!("that fires every {}", format_ms(period)),
            (None, Some(due)) => format!("that fires in {}", format_ms(due)),
            (None, None) => "whose time the kernel does not show".to_owned(),
        };
        let advice = format!(
            "Make {} set its alarm less often, or use CLOCK_BOOTTIME, which does not wake the \
             device. To check, end it: kill {}",
            owner.comm, owner.pid
        );
        let evidence = format!("pid {} has an alarm timer {timing}", owner.pid);
        Suspect::new(&owner.comm, Layer::Kernel, evidence, advice).with_pid(Some(owner.pid))
    };
    alarms.into_iter().map(suspect).collect()
}

/// Whether it is no use to send the user to the device, as root.
fn has_searched(facts: &Facts) -> bool {
    facts.live && facts.details.system.is_root
}

/// The Android packages whose alarms have woken the device most.
pub fn alarm_packages(facts: &Facts) -> Vec<Suspect> {
    const SHOWN: usize = 5;
    let suspect = |usage: &crate::model::AlarmUse| {
        let top = usage.top.as_ref().map(|(tag, count)| format!("{count} of them for {tag}"));
        let woke = format!("its alarms woke the device {}", counted(usage.wakeups, "time"));
        let advice = format!(
            "The app should set its alarms less often. To check, stop it: am force-stop {}",
            shell_quote(&usage.package)
        );
        Suspect::new(&usage.package, Layer::Power, clauses(", ", [Some(woke), top]), advice)
    };
    facts.details.platform.alarms.iter().flatten().take(SHOWN).map(suspect).collect()
}

/// What to do about alarms whose owner is not known.
pub fn alarm_advice(facts: &Facts) -> String {
    let how = match facts.details.system.is_android {
        true if facts.details.platform.alarms.is_some() => {
            "start with the packages that are named here"
        }
        true => "give the output of `dumpsys alarm` to wakectl why --from",
        false if has_searched(facts) => {
            "no process has one set now, so look again just before a sleep"
        }
        false => "run `wakectl why` on the device, as root",
    };
    format!("Find who sets the alarms: {how}.")
}
