//! What the maker of a device decides: the part of the configuration that steers the machine.

use std::collections::BTreeSet;
use std::fmt;

use serde::de::{self, Deserializer, Unexpected, Visitor};
use serde::Deserialize;
use wildmatch::WildMatch;

use crate::Millis;

/// The `[policy]` table, and what the machine needs to know of the rest of the configuration.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Policy {
    /// The floor under `screen_off_timeout` and `sleep_timeout`.
    #[serde(deserialize_with = "time")]
    pub minimum_screen_off_timeout: Millis,
    /// The longest that the display is dim before the timeout.
    #[serde(deserialize_with = "time")]
    pub maximum_screen_dim_duration: Millis,
    /// The largest share of the timeout that the display is dim, in percent.
    pub maximum_screen_dim_percent: u8,
    /// The backlight when dim, of 255.
    pub screen_brightness_dim: u8,
    /// The backlight when dozing, of 255.
    pub screen_brightness_doze: u8,
    /// Whether plugging or unplugging a charger wakes the device.
    pub unplug_turns_on_screen: bool,
    /// Whether any key or touch wakes the device.
    pub input_turns_on_screen: bool,
    /// Whether the proximity sensor can resume the device, so that it may suspend while covered.
    pub suspend_when_screen_off_due_to_proximity: bool,
    /// What turns autosuspend on and off.
    pub autosuspend_follows: AutosuspendFollows,
    /// Whether a dream may outlast the timeout with no charger.
    pub dreams_enabled_on_battery: bool,
    /// The charge below which it may not.
    pub dreams_battery_level_minimum: u8,
    /// The loss of charge, in points, that ends a dream.
    pub dreams_battery_level_drain_cutoff: u8,
    /// How long a dream outlasts the timeout when there is no `sleep_timeout`; 0 for ever.
    #[serde(deserialize_with = "time")]
    pub maximum_dream_duration: Millis,
    /// How long the doze command has to take a doze lock.
    #[serde(deserialize_with = "time")]
    pub doze_start_timeout: Millis,
    /// How long listeners have to hear of a change before the device may suspend.
    #[serde(deserialize_with = "time")]
    pub listener_timeout: Millis,
    /// Device idle leaves the locks of lower uids alone.
    pub first_application_uid: u32,
    /// The uids whose locks count during device idle.
    pub device_idle_allow_list: BTreeSet<u32>,
    /// Whether there is a doze command.
    #[serde(skip)]
    pub has_doze_command: bool,
    /// The rules for runaway locks.
    #[serde(skip)]
    pub rules: Vec<Rule>,
}

/// Reads a number of milliseconds, or a duration with units.
fn time<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Millis, D::Error> {
    struct Time;

    impl Visitor<'_> for Time {
        type Value = Millis;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a number of milliseconds, such as 5000, or a time such as \"5s\"")
        }

        fn visit_u64<E: de::Error>(self, ms: u64) -> Result<Millis, E> {
            Ok(ms)
        }

        fn visit_i64<E: de::Error>(self, ms: i64) -> Result<Millis, E> {
            ms.try_into().map_err(|_| E::invalid_value(Unexpected::Signed(ms), &self))
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<Millis, E> {
            wakelock_text::parse_duration(text)
                .map(|it| it.as_millis() as Millis)
                .map_err(E::custom)
        }
    }

    deserializer.deserialize_u64(Time)
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            minimum_screen_off_timeout: 10_000,
            maximum_screen_dim_duration: 7_000,
            maximum_screen_dim_percent: 20,
            screen_brightness_dim: 10,
            screen_brightness_doze: 1,
            unplug_turns_on_screen: true,
            input_turns_on_screen: false,
            suspend_when_screen_off_due_to_proximity: false,
            autosuspend_follows: AutosuspendFollows::Display,
            dreams_enabled_on_battery: false,
            dreams_battery_level_minimum: 15,
            dreams_battery_level_drain_cutoff: 5,
            maximum_dream_duration: 3_600_000,
            doze_start_timeout: 5_000,
            listener_timeout: 2_000,
            first_application_uid: 10_000,
            device_idle_allow_list: BTreeSet::new(),
            has_doze_command: false,
            rules: Vec::new(),
        }
    }
}

/// What turns autosuspend on and off.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AutosuspendFollows {
    /// It is on while the display is off or dozing.
    Display,
    /// It is on while the display's blocker is not held.
    Blockers,
}

/// Ignores the partial locks that match it.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    /// Shown beside each lock that the rule applies to.
    pub name: String,
    /// The holder; any, if absent.
    pub uid: Option<u32>,
    /// A pattern for the whole tag, with `*` and `?`; any, if absent.
    pub tag: Option<String>,
    /// When the rule applies.
    #[serde(default)]
    pub when: RuleTime,
    /// Only report what the rule would do.
    #[serde(default)]
    pub dry_run: bool,
}

/// When a rule applies.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RuleTime {
    /// In every state.
    #[default]
    Always,
    /// While the device is asleep or dozing.
    Asleep,
}

impl Rule {
    pub(crate) fn matches(&self, uid: u32, tag: &str) -> bool {
        self.uid.is_none_or(|wanted| wanted == uid)
            && self.tag.as_ref().is_none_or(|pattern| WildMatch::new(pattern).matches(tag))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ignores partial locks", self.name)?;
        if let Some(uid) = self.uid {
            write!(f, " of uid {uid}")?;
        }
        if let Some(tag) = &self.tag {
            write!(f, " tagged {tag:?}")?;
        }
        if self.when == RuleTime::Asleep {
            f.write_str(" while asleep")?;
        }
        if self.dry_run {
            f.write_str(" (dry run)")?;
        }
        Ok(())
    }
}
