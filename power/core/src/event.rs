//! What goes into the machine, and what comes out.

use std::collections::BTreeSet;

use crate::{
    Blocker, Charger, Display, LockId, LockRequest, Millis, Policy, Program, Setting, SettingError,
    Settings, SleepReason, State, MAX_LOCKS, MAX_LOCKS_PER_UID, MAX_TAG_BYTES,
};

/// Something that happened. A field named `at` is when it did, which may be before now.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)] // Each variant describes its fields.
pub enum Event {
    /// Time has passed.
    Tick,
    /// The system is up, and may sleep from now on.
    BootCompleted,
    /// This run replaces one that ended, whose clients need a moment to take their locks again.
    Restarted,
    /// Go to sleep; with `no_doze`, without dozing first.
    Sleep { at: Millis, reason: SleepReason, no_doze: bool },
    /// Wake up.
    Wake { at: Millis },
    /// Start the screen saver.
    Nap { at: Millis },
    /// Restart the timeout; with `no_change_lights`, leave a dim display dim.
    UserActivity { at: Millis, no_change_lights: bool },
    /// Go to full brightness for a moment.
    Boost { at: Millis },
    /// An input device reported something.
    Input { at: Millis, input: Input },
    /// Take a lock, or change the one that has this identity.
    Acquire(LockId, LockRequest),
    /// Let a lock go. With `wait_for_no_proximity`, a covered display stays off until uncovered.
    Release { id: LockId, wait_for_no_proximity: bool },
    /// A client ended, and its locks with it.
    ClientGone(u64),
    /// The chargers or the battery changed.
    Supply(Supply),
    /// Enter or leave device idle.
    DeviceIdle(bool),
    /// Exempt `uid` from device idle for `duration`.
    AllowTemporarily { uid: u32, duration: Millis },
    /// These uids, and no others, are in the foreground.
    Foreground(BTreeSet<u32>),
    /// The user changed one setting.
    Set(Setting, i64),
    /// The stored settings were read again.
    Settings(Settings),
    /// The configuration was read again.
    Policy(Box<Policy>),
    /// The last [`Effect::SetLights`] has been carried out.
    LightsSet,
    /// Every listener has heard the [`Effect::Notify`] with this number.
    Notified(u64),
    /// Turn the device off or, with `reboot`, restart it.
    Shutdown { reboot: bool },
    /// A command ended by itself, or could not be started.
    ProgramEnded { program: Program, success: bool },
}

/// A report from an input device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)] // Each variant describes its fields.
pub enum Input {
    /// The power key went `down`, or up.
    PowerKey { down: bool },
    /// The power button resumed the device, and the firmware kept the press to itself.
    PowerButtonResumed,
    /// The sleep key was let go.
    SleepKey,
    /// A key whose job is to wake the device.
    WakeKey,
    /// The lid is now `closed`, or open.
    Lid { closed: bool },
    /// Something is now `near` the proximity sensor, or nothing is.
    Proximity { near: bool },
    /// Any other key, touch or movement.
    Other,
}

/// Where the device's power comes from.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Supply {
    /// The kinds of charger that are online.
    pub chargers: BTreeSet<Charger>,
    /// The battery's charge in percent, if there is a battery.
    pub battery: Option<u8>,
}

impl Supply {
    /// The charger that counts.
    pub fn plug(&self) -> Option<Charger> {
        self.chargers.first().copied()
    }
}

/// What the display and the button lights should do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Lights {
    /// The display's state.
    pub display: Display,
    /// The backlight, from 0 (off) to 255.
    pub brightness: u8,
    /// Whether the buttons are lit.
    pub buttons: bool,
}

/// Something to do. Order matters: blockers are taken first and let go last.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Effect {
    /// Take a lock in the suspend service.
    Block(Blocker),
    /// Let it go.
    Unblock(Blocker),
    /// Allow or forbid suspending.
    Autosuspend(bool),
    /// Set the lights, then report [`Event::LightsSet`].
    SetLights(Lights),
    /// Start a command, and report [`Event::ProgramEnded`] unless it is stopped first.
    Start(Program),
    /// End a command.
    Stop(Program),
    /// Tell the listeners, then report [`Event::Notified`] with the same number.
    Notify(u64, State),
    /// Listeners took too long, and are waited for no longer.
    NotifyTimedOut,
    /// A rule has begun to apply to a lock, or would have but for its dry run.
    RuleApplied {
        /// The rule's name.
        rule: String,
        /// Whether the lock still counts.
        dry_run: bool,
        /// The lock's tag.
        tag: String,
        /// Its holder.
        uid: u32,
    },
}

/// Why an event was refused. The machine is as it was.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// The event is stamped later than now.
    #[error("the event's time is {0} ms in the future; stamp it with the monotonic clock")]
    Future(Millis),
    /// The tag is empty, too long or not printable.
    #[error("a lock's tag must be 1 to {MAX_TAG_BYTES} bytes long, with no control characters")]
    BadTag,
    /// The caller's uid holds too many locks.
    #[error("uid {0} already holds {MAX_LOCKS_PER_UID} locks, the limit; release some")]
    TooManyForUid(u32),
    /// Too many locks are held in all.
    #[error("{MAX_LOCKS} locks are held, the limit; `wakectl power status` shows by whom")]
    TooMany,
    /// The value does not suit the setting.
    #[error(transparent)]
    Setting(#[from] SettingError),
}
