//! What well-known names mean.

use crate::model::{Layer, Level, Lock, Snapshot};

/// Why a held lock is there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Its holder wants the processor.
    Holder,
    /// An app's lock that keeps the screen lit.
    ScreenLock,
    /// The system's own lock for as long as the screen is lit.
    Screen,
    /// The one lock that the power manager holds for all apps' locks.
    AppBlocker,
    /// A USB controller's or a charger's source.
    Cable,
    /// The lock of the tool that took the capture.
    Observer,
    /// An app's lock whose level keeps nothing awake in the present state.
    Harmless,
}

pub fn of(lock: &Lock, snapshot: &Snapshot) -> Role {
    let power = snapshot.power.as_ref();
    if let Some(level) = lock.level {
        let wakefulness = power.and_then(|power| power.wakefulness.as_deref());
        return match level {
            Level::Partial => Role::Holder,
            Level::Draw if matches!(wakefulness, None | Some("dozing")) => Role::Holder,
            _ if level.keeps_screen_on() && screen_on(snapshot) != Some(false) => Role::ScreenLock,
            _ => Role::Harmless,
        };
    }
    let could_be_driver = matches!(lock.layer, Layer::Driver | Layer::Kernel);
    match lock.name.as_str() {
        "PowerManagerService.Display" | "PowerManager.SuspendLockout" => Role::Screen,
        // Only `/proc/wakelocks` has no event count, and there `main` is the screen.
        "main" if could_be_driver && lock.event_count.is_none() => Role::Screen,
        "PowerManagerService.WakeLocks" | "PowerManagerService" => Role::AppBlocker,
        "dumpstate_wakelock" | "suspend_stats_lock" if !snapshot.live => Role::Observer,
        name if could_be_driver && has_any(name, &["usb", "dwc3", "vbus", "otg", "charger"]) => {
            Role::Cable
        }
        _ => Role::Holder,
    }
}

/// Whether a device, an interrupt or a source belongs to the alarm clock.
pub fn is_alarm(name: &str) -> bool {
    // Not the real-time transport protocol's `rtcp`, nor `webrtc`.
    has_any(name, &["alarm", "rtc"]) && !has_any(name, &["rtcp", "webrtc"])
}

/// As [`is_alarm`], and also for an RTC's source that has a name like `00:02`.
pub fn is_alarm_in(snapshot: &Snapshot, name: &str) -> bool {
    is_alarm(name) || snapshot.kernel.rtc_sources.contains(name)
}

pub fn screen_on(snapshot: &Snapshot) -> Option<bool> {
    snapshot.power.as_ref()?.screen_on
}

/// Whether a cable is in, by any layer that knows.
pub fn cable(snapshot: &Snapshot) -> Option<bool> {
    snapshot.kernel.cable.max(snapshot.power.as_ref().and_then(|power| power.plugged))
}

fn has_any(name: &str, parts: &[&str]) -> bool {
    let name = name.to_ascii_lowercase();
    parts.iter().any(|part| name.contains(part))
}
