//! The text of `dumpsys power`, with the lines that people and tools search Android's for.

use std::fmt::{self, Display, Formatter};

use crate::{Blocker, Cause, Charger, Level, LockStatus, Millis, Status, Wakefulness};

/// Writes a status as `dumpsys power` does.
pub fn dump(status: &Status) -> impl Display + '_ {
    Dump(status)
}

struct Dump<'a>(&'a Status);

impl Display for Dump<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let status = self.0;
        writeln!(f, "POWER MANAGER (dumpsys power)\n")?;
        write_state(f, status)?;
        section(
            f,
            "Settings",
            status.settings.iter().map(|(key, value)| format!("{key}={value}")),
        )?;
        let sleep_timeout = status.sleep_timeout_ms.map_or(-1, i128::from);
        writeln!(f, "\nSleep timeout: {sleep_timeout} ms")?;
        writeln!(f, "Screen off timeout: {} ms", status.screen_off_timeout_ms)?;
        writeln!(f, "Screen dim duration: {} ms", status.screen_dim_duration_ms)?;
        section(f, "Wake Locks", status.locks.iter().map(lock_line))?;
        let blocker_line = |&blocker: &Blocker| {
            format!("{blocker}: ref count={}", u8::from(holds(status, blocker)))
        };
        section(f, "Suspend Blockers", Blocker::ALL.iter().map(blocker_line))?;
        let display = match status.state.display {
            crate::Display::Bright | crate::Display::Dim => "ON",
            crate::Display::Doze => "DOZE",
            crate::Display::Off => "OFF",
        };
        writeln!(f, "\nDisplay Power: state={display}")?;
        section(f, "Awake because", status.awake_because.iter())?;
        section(f, "Rules", status.rules.iter())?;
        section(f, "Devices", status.devices.iter())?;
        section(f, "Slow listeners", status.slow_listeners.iter())?;
        section(f, "Problems", status.problems.iter())
    }
}

fn holds(status: &Status, blocker: Blocker) -> bool {
    status.blockers.iter().any(|name| name == blocker.name())
}

fn section(
    f: &mut Formatter<'_>,
    title: &str,
    mut lines: impl ExactSizeIterator<Item = impl Display>,
) -> fmt::Result {
    writeln!(f, "\n{title}: size={}", lines.len())?;
    lines.try_for_each(|line| writeln!(f, "  {line}"))
}

fn write_state(f: &mut Formatter<'_>, status: &Status) -> fmt::Result {
    let state = &status.state;
    let wakefulness = match state.wakefulness {
        Wakefulness::Awake => "Awake",
        Wakefulness::Dreaming => "Dreaming",
        Wakefulness::Dozing => "Dozing",
        Wakefulness::Asleep => "Asleep",
    };
    let fields: [(&str, &dyn Display); 21] = [
        ("mWakefulness", &wakefulness),
        ("mIsPowered", &status.charger.is_some()),
        ("mPlugType", &status.charger.map_or(0, Charger::bit)),
        ("mBatteryLevel", &status.battery_level.map_or(-1, i16::from)),
        ("mStayOn", &status.stay_on),
        ("mProximityPositive", &status.proximity_positive),
        ("mBootCompleted", &status.boot_completed),
        ("mHalAutoSuspendModeEnabled", &status.autosuspend),
        ("mLowPowerModeEnabled", &state.low_power),
        ("mDeviceIdleMode", &state.device_idle),
        ("mDeviceIdleWhitelist", &format!("{:?}", status.idle_allow_list)),
        ("mDeviceIdleTempWhitelist", &format!("{:?}", status.idle_temporary_allow_list)),
        ("mForegroundUids", &format!("{:?}", status.foreground_uids)),
        ("mLastSleepReason", &state.last_sleep_reason.map_or("none", |reason| reason.name())),
        ("mLastWakeReason", &state.last_wake_reason.map_or("none", |reason| reason.name())),
        ("mLastActivity", &cause(&status.last_activity)),
        ("mLastSleep", &cause(&status.last_sleep)),
        ("mLastWake", &cause(&status.last_wake)),
        ("mScreenBrightnessBoostInProgress", &state.boosted),
        ("mHoldingWakeLockSuspendBlocker", &holds(status, Blocker::WakeLocks)),
        ("mHoldingDisplaySuspendBlocker", &holds(status, Blocker::Display)),
    ];
    writeln!(f, "Power Manager State:")?;
    fields.iter().try_for_each(|(name, value)| writeln!(f, "  {name}={value}"))
}

fn cause(cause: &Option<Cause>) -> String {
    cause.as_ref().map_or("none".into(), |cause| format!("-{} by {}", age(cause.age_ms), cause.by))
}

fn lock_line(lock: &LockStatus) -> String {
    let level = match lock.level {
        Level::Partial => "PARTIAL_WAKE_LOCK",
        Level::ScreenDim => "SCREEN_DIM_WAKE_LOCK",
        Level::ScreenBright => "SCREEN_BRIGHT_WAKE_LOCK",
        Level::Full => "FULL_WAKE_LOCK",
        Level::Proximity => "PROXIMITY_SCREEN_OFF_WAKE_LOCK",
        Level::Doze => "DOZE_WAKE_LOCK",
        Level::Draw => "DRAW_WAKE_LOCK",
    };
    let mut line = format!("{level:30} '{}'", lock.tag);
    let marks = [
        (lock.acquire_causes_wakeup, " ACQUIRE_CAUSES_WAKEUP"),
        (lock.on_after_release, " ON_AFTER_RELEASE"),
        (lock.disabled, " DISABLED"),
    ];
    line.extend(marks.iter().filter(|(applies, _)| *applies).map(|(_, mark)| *mark));
    line += &format!(" ACQ=-{} (uid={} pid={})", age(lock.held_ms), lock.uid, lock.pid);
    line.extend(lock.rule.iter().map(|rule| format!(" rule={rule:?}")));
    line.extend(lock.dry_run_rule.iter().map(|rule| format!(" dry_run_rule={rule:?}")));
    line
}

/// Such as `1h0m3s20ms`: every unit from the largest that is needed.
fn age(ms: Millis) -> String {
    let parts = [
        (ms / 86_400_000, "d"),
        (ms / 3_600_000 % 24, "h"),
        (ms / 60_000 % 60, "m"),
        (ms / 1_000 % 60, "s"),
    ];
    let needed = parts.iter().skip_while(|(count, _)| *count == 0);
    needed.chain(&[(ms % 1_000, "ms")]).map(|(count, unit)| format!("{count}{unit}")).collect()
}
