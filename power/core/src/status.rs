//! The machine as seen from outside. These types are also the JSON of `wakectl power status`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Cause, Charger, Display, Level, Millis, SleepReason, WakeReason, Wakefulness};

/// What listeners are told of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// How awake the device is.
    pub wakefulness: Wakefulness,
    /// What the display does.
    pub display: Display,
    /// Why it last went to sleep, if it has.
    pub last_sleep_reason: Option<SleepReason>,
    /// Why it last woke, if it has.
    pub last_wake_reason: Option<WakeReason>,
    /// Whether apps' partial locks are disabled.
    pub device_idle: bool,
    /// Whether low-power mode is on.
    pub low_power: bool,
    /// Whether the brightness is boosted.
    pub boosted: bool,
    /// Whether the device is shutting down or rebooting.
    pub shutting_down: bool,
}

/// One app's lock.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LockStatus {
    /// Rises with each lock taken since the power manager started.
    pub serial: u64,
    /// The name that its holder gave it.
    pub tag: String,
    /// What it keeps on.
    pub level: Level,
    /// The holder's user.
    pub uid: u32,
    /// The holder's process.
    pub pid: i32,
    /// How long it has been held.
    pub held_ms: Millis,
    /// How long until its timeout, if it has one.
    pub remaining_ms: Option<Millis>,
    /// Whether it keeps the device from suspending now.
    pub keeps_awake: bool,
    /// Whether device idle or a rule has disabled it.
    pub disabled: bool,
    /// The rule that disables it.
    pub rule: Option<String>,
    /// The rule that would disable it, but for its dry run.
    pub dry_run_rule: Option<String>,
    /// Whether it was taken with `ACQUIRE_CAUSES_WAKEUP`.
    pub acquire_causes_wakeup: bool,
    /// Whether it was taken with `ON_AFTER_RELEASE`.
    pub on_after_release: bool,
}

/// Everything that there is to know.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// The wakefulness, the display and the modes.
    #[serde(flatten)]
    pub state: State,
    /// Apps' locks, oldest first.
    pub locks: Vec<LockStatus>,
    /// The names of the suspend blockers that are held.
    pub blockers: Vec<String>,
    /// Why they are, one phrase for each cause. Empty exactly when `blockers` is.
    pub awake_because: Vec<String>,
    /// Whether the suspend service has been told that it may suspend.
    pub autosuspend: bool,
    /// Whether boot has completed.
    pub boot_completed: bool,
    /// The backlight, of 255.
    pub brightness: u8,
    /// The charger in use.
    pub charger: Option<Charger>,
    /// The battery's charge in percent.
    pub battery_level: Option<u8>,
    /// Whether a charger keeps the device awake.
    pub stay_on: bool,
    /// Whether the proximity sensor keeps the display off.
    pub proximity_positive: bool,
    /// `screen_off_timeout` after the configured minimum and `sleep_timeout` are applied.
    pub screen_off_timeout_ms: Millis,
    /// The last part of that, in which the display is dim.
    pub screen_dim_duration_ms: Millis,
    /// `sleep_timeout` after the configured minimum is applied.
    pub sleep_timeout_ms: Option<Millis>,
    /// The uids that the configuration exempts from device idle.
    pub idle_allow_list: Vec<u32>,
    /// The uids that are exempt for a while.
    pub idle_temporary_allow_list: Vec<u32>,
    /// The uids that are exempt because they are in the foreground.
    pub foreground_uids: Vec<u32>,
    /// The rules for runaway locks, in words.
    pub rules: Vec<String>,
    /// Every setting, by name.
    pub settings: BTreeMap<String, i64>,
    /// The devices in use, in words.
    pub devices: Vec<String>,
    /// What is wrong and needs a person, such as a bad file.
    pub problems: Vec<String>,
    /// What last restarted the timeout.
    pub last_activity: Option<Cause>,
    /// What last put the device to sleep, if anything has.
    pub last_sleep: Option<Cause>,
    /// What last woke it, if anything has.
    pub last_wake: Option<Cause>,
    /// The listeners that are slow or have missed changes, in words.
    #[serde(default)]
    pub slow_listeners: Vec<String>,
}
