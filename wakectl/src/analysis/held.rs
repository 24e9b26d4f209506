//! Locks that are held now, followed up to the one that the others are held for.

use super::owners::Anonymous;
use super::roles::{self, Role};
use super::words::clauses;
use super::{Finding, Suspect, Verdict};
use crate::duration::format_ms;
use crate::model::{Layer, Lock, Snapshot, Source};
use crate::output::shell_quote;
use std::cmp::Reverse;

/// Drivers hold a source for about this long after an event, to let user space react.
const PASSING_MS: u64 = 3_000;

/// How near a lock is to the root cause, nearest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Leaked,
    Holder,
    ScreenLock,
    Screen,
    /// The blocker, with the app locks behind it out of sight.
    BlindBlocker,
    Cable,
    Passing,
    /// Held only for a lock that is ranked higher.
    Relay,
}

fn is_passing(lock: &Lock) -> bool {
    matches!(lock.layer, Layer::Driver | Layer::Kernel)
        && lock.active_ms.is_some_and(|ms| ms < PASSING_MS)
}

/// Whether all that is held was taken a moment ago.
pub fn only_in_passing(snapshot: &Snapshot) -> bool {
    let locks = with_blockers(snapshot);
    ranked(snapshot, &locks).iter().all(|(rank, ..)| matches!(rank, Rank::Passing | Rank::Relay))
}

pub fn find(snapshot: &Snapshot) -> Option<Finding> {
    let locks = with_blockers(snapshot);
    let ranked = ranked(snapshot, &locks);
    let &(rank, role, first) = ranked.first()?;
    let name = first.shown_name();
    let cable = roles::cable(snapshot);
    let summary = match (rank, role) {
        (Rank::Leaked, _) => format!("{name} keeps the device awake, and its holder is gone."),
        (_, Role::Screen) if roles::screen_on(snapshot) == Some(false) => {
            "The screen is off, but the power manager still holds its display lock.".to_owned()
        }
        (_, Role::Screen) => "The screen is on, so staying awake is expected.".to_owned(),
        (_, Role::ScreenLock) => format!("{name} keeps the screen on."),
        (_, Role::AppBlocker) if !snapshot.seen.contains(&Source::Power) => {
            "An app's wake lock keeps the device awake.".to_owned()
        }
        (_, Role::Cable) => match cable {
            Some(true) => "A cable is plugged in, so staying awake is expected.".to_owned(),
            Some(false) => format!("{name} keeps the device awake with no cable plugged in."),
            None => format!("{name} keeps the device awake, which is expected if a cable is in."),
        },
        (Rank::Passing, _) => format!("{name} keeps the device awake, but was only just taken."),
        _ => format!("{name} keeps the device awake."),
    };
    let expected = match role {
        Role::Screen => roles::screen_on(snapshot) != Some(false),
        Role::Cable => cable == Some(true),
        _ => is_stay_on(first),
    };
    let suspects = ranked.iter().map(|&(rank, role, lock)| suspect(snapshot, rank, role, lock));
    Some(Finding { expected, ..Finding::new(Verdict::Held, summary, "").blaming(suspects) })
}

/// The held locks, and the blockers that only the power manager has told of.
fn with_blockers(snapshot: &Snapshot) -> Vec<Lock> {
    let mut locks: Vec<_> = snapshot.held().cloned().collect();
    let Some(power) = &snapshot.power else { return locks };
    let lit = (power.screen_on == Some(true) && power.blockers.is_empty())
        .then_some("PowerManagerService.Display");
    for name in power.blockers.iter().map(String::as_str).chain(lit) {
        let is_known = |lock: &Lock| lock.active && lock.name == name;
        let is_legacy_screen = lit.is_some() && locks.iter().any(|lock| lock.name == "main");
        if !snapshot.locks.iter().any(is_known) && !is_legacy_screen {
            locks.push(Lock { active: true, ..Lock::new(name, Layer::Hal) });
        }
    }
    locks
}

fn ranked<'a>(snapshot: &Snapshot, locks: &'a [Lock]) -> Vec<(Rank, Role, &'a Lock)> {
    let cast: Vec<_> = locks.iter().map(|lock| (roles::of(lock, snapshot), lock)).collect();
    let apps_seen = cast.iter().any(|(role, l)| l.layer == Layer::Power && *role != Role::Harmless);
    let rank = |role, lock: &Lock| {
        Some(match role {
            Role::Harmless | Role::Observer => return None,
            Role::AppBlocker if apps_seen => Rank::Relay,
            Role::AppBlocker => Rank::BlindBlocker,
            Role::Screen => Rank::Screen,
            Role::ScreenLock => Rank::ScreenLock,
            Role::Cable if roles::cable(snapshot) != Some(false) => Rank::Cable,
            _ if is_passing(lock) => Rank::Passing,
            // One with a timeout was meant to outlive its writer.
            _ if lock.owner_alive == Some(false) && lock.expires_in_ms.is_none() => Rank::Leaked,
            _ => Rank::Holder,
        })
    };
    let mut ranked: Vec<_> =
        cast.into_iter().filter_map(|(role, lock)| Some((rank(role, lock)?, role, lock))).collect();
    ranked.sort_by_key(|&(rank, _, lock)| {
        let follows_display = lock.name == "PowerManager.SuspendLockout";
        (rank, follows_display, Reverse(lock.active_ms.or(lock.max_ms)))
    });
    ranked
}

fn is_stay_on(lock: &Lock) -> bool {
    lock.layer == Layer::Power && lock.name.starts_with("StayOnWhilePluggedIn")
}

fn suspect(snapshot: &Snapshot, rank: Rank, role: Role, lock: &Lock) -> Suspect {
    let anonymous = Anonymous::of(&lock.name, snapshot)
        .filter(|_| matches!(lock.layer, Layer::Driver | Layer::Kernel));
    let (meaning, advice) = match &anonymous {
        Some(anonymous) => (Some(anonymous.evidence()), anonymous.advice()),
        None => (meaning(snapshot, rank, role, lock), advice(snapshot, role, lock)),
    };
    let evidence = clauses(
        "; ",
        [
            Some(hold(lock)),
            meaning,
            lock.expires_in_ms.map(|ms| format!("its timeout ends it in {}", format_ms(ms))),
            lock.overridden.map(|how| format!("it {}", how.describe())),
            unbroken(snapshot, lock),
        ],
    );
    let pid = lock.pid.or(anonymous.and_then(|anonymous| anonymous.pid()));
    Suspect::new(&lock.name, lock.layer, evidence, advice).with_pid(pid)
}

/// `partial lock held for 2m03s by sync (pid 412), which has exited`.
fn hold(lock: &Lock) -> String {
    let gone = if lock.owner_alive == Some(false) { ", which has exited" } else { "" };
    let length = lock.active_ms.map(|ms| format!("for {}", format_ms(ms)));
    clauses(
        " ",
        [
            lock.level.map(|level| format!("{} lock", level.name())),
            Some("held".to_owned()),
            length.or(lock.total_ms.map(|ms| format!("now ({} in all)", format_ms(ms)))),
            lock.holder().map(|holder| format!("by {holder}{gone}")),
            lock.beneficiary().map(|whom| format!("on behalf of {whom}")),
        ],
    )
}

fn unbroken(snapshot: &Snapshot, lock: &Lock) -> Option<String> {
    let age_ms = snapshot.earlier.as_ref()?.age_ms.filter(|&ms| ms > 0)?;
    (lock.active_ms? >= age_ms)
        .then(|| format!("not released in the {} between the captures", format_ms(age_ms)))
}

fn meaning(snapshot: &Snapshot, rank: Rank, role: Role, lock: &Lock) -> Option<String> {
    let words = match (role, roles::cable(snapshot)) {
        (Role::AppBlocker, _) if rank == Rank::Relay => "it only carries the app locks above",
        (Role::AppBlocker, _) if snapshot.seen.contains(&Source::Power) => {
            "it stands for apps' locks, but the power manager lists none that counts"
        }
        (Role::AppBlocker, _) => "it stands for all apps' locks, which were not seen",
        (Role::Screen, _) if roles::screen_on(snapshot) == Some(false) => {
            "it should end soon after the screen goes off"
        }
        (Role::Screen, _) => "it is held while the screen is on",
        (Role::Cable, Some(true)) => "a cable is in",
        (Role::Cable, Some(false)) => "no charger or USB supply is online",
        (Role::Cable, None) => "USB and charger drivers hold this while a cable is in",
        _ if lock.layer == Layer::Sysfs && lock.pid.is_none() => {
            "this kernel does not record who wrote it"
        }
        _ => return None,
    };
    Some(words.to_owned())
}

fn advice(snapshot: &Snapshot, role: Role, lock: &Lock) -> String {
    let power = snapshot.power.as_ref();
    let stays_on = is_stay_on(lock)
        || role == Role::Screen && power.is_some_and(|power| power.stay_on == Some(true));
    match role {
        _ if stays_on => "The setting stay_on_while_plugged_in is on: unplug, or set it to 0.",
        Role::Screen if roles::screen_on(snapshot) == Some(false) => {
            "Look again in a few seconds. If it stays, see the proximity and doze state in \
             `dumpsys power`."
        }
        Role::Screen => "Turn the screen off, and look again.",
        Role::ScreenLock => "Press the power key, or make the app release its screen lock.",
        Role::AppBlocker if snapshot.seen.contains(&Source::Power) => {
            "The app's lock may have come or gone between the two readings: look again."
        }
        Role::AppBlocker => "Add `adb shell dumpsys power` with another --from: it names the app.",
        Role::Cable if roles::cable(snapshot) == Some(false) => {
            "Unless the port powers a device, its driver missed the unplug: plug and unplug a \
             cable, and check the driver's VBUS detection."
        }
        Role::Cable => "Unplug the cable, and look again over Wi-Fi or a serial console.",
        _ => return holder_advice(snapshot, lock),
    }
    .to_owned()
}

fn holder_advice(snapshot: &Snapshot, lock: &Lock) -> String {
    let unlock = format!("echo {} > /sys/power/wake_unlock", shell_quote(&lock.name));
    let holder = lock.holder().unwrap_or_else(|| "its holder".to_owned());
    let kill = lock.pid.map(|pid| format!(": kill {pid}")).unwrap_or_else(|| ".".to_owned());
    match (lock.layer, &lock.package) {
        (Layer::Sysfs, _) if lock.expires_in_ms.is_some() => {
            format!("Wait for its timeout, or release it now: {unlock}")
        }
        (Layer::Sysfs, _) if lock.owner_alive == Some(true) => {
            format!("If {holder} should have finished, release it: {unlock}")
        }
        (Layer::Sysfs, _) => format!("If the work it protects is done, release it: {unlock}"),
        (Layer::Device, _) if lock.owner_alive == Some(false) => {
            "Another process inherited its descriptor. Find it with: ls -l /proc/*/fd | grep \
             /dev/wakelock"
                .to_owned()
        }
        (Layer::Power, Some(package)) => format!(
            "The app should release it, or take it with a timeout. To end it now: am force-stop {}",
            shell_quote(package)
        ),
        (Layer::Power, None) if !snapshot.live || lock.work_uid.is_some() => {
            let uid = lock.work_uid.or(lock.uid).filter(|&uid| uid >= 10_000);
            let lookup = uid.map(|uid| format!(" To name the app: pm list packages --uid {uid}"));
            format!(
                "Its holder should release it, or take it with a timeout.{}",
                lookup.unwrap_or_default()
            )
        }
        // A mirror of a HAL that cannot be asked. Ending that HAL would help nobody.
        (Layer::Device, _) if lock.comm.as_deref() == Some("suspend-hal") => {
            "The HAL holds it for a client. Get the HAL to answer, and look again.".to_owned()
        }
        (Layer::Hal, _) if lock.name.starts_with("PowerManager") => {
            "The power manager holds it while it starts, or tells others of a change: look again, \
             and if it stays, see `dumpsys power`."
                .to_owned()
        }
        (Layer::Power | Layer::Hal | Layer::Device, _) if snapshot.live && lock.pid.is_some() => {
            format!("If {holder} should have finished, end it, and the lock goes with it{kill}")
        }
        (Layer::Power | Layer::Hal | Layer::Device, _) => {
            format!("Capture again. If it is still held, {holder} has failed to release it.")
        }
        _ if is_passing(lock) => {
            "Look again: a source is a fault only if it stays, or keeps coming back.".to_owned()
        }
        (Layer::Driver, _) => format!(
            "A driver holds it: see what the device is busy with (dmesg | grep -iF -e {}), or \
             unbind its driver to check.",
            shell_quote(&lock.name)
        ),
        (Layer::Kernel, _) => format!(
            "If /sys/power/wake_lock lists it, a program wrote it, and `{unlock}` releases it. \
             If not, search the kernel's drivers for the name."
        ),
    }
}
