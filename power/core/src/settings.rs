//! What a user may change while the device runs. Names, units and meanings are Android's.

use std::ops::RangeInclusive;

use crate::names::named;

named! {
    /// The name of a setting. Every value is an integer.
    Setting, "setting" {
        /// Milliseconds without activity until the display goes off, or the dream starts.
        ScreenOffTimeout = "screen_off_timeout",
        /// Milliseconds without activity until even a dream ends; -1 for none.
        SleepTimeout = "sleep_timeout",
        /// The backlight, from 1 to 255.
        ScreenBrightness = "screen_brightness",
        /// The chargers that keep the device awake, as a sum of their bits.
        StayOnWhilePluggedIn = "stay_on_while_plugged_in",
        /// Whether the device may dream.
        ScreensaverEnabled = "screensaver_enabled",
        /// Whether the timeout starts a dream.
        ScreensaverActivateOnSleep = "screensaver_activate_on_sleep",
        /// Whether the device may doze.
        DozeEnabled = "doze_enabled",
        /// Whether low-power mode is on whenever the device runs on its battery.
        LowPower = "low_power",
        /// The charge at which low-power mode comes on by itself; 0 for never.
        LowPowerTriggerLevel = "low_power_trigger_level",
        /// What a press of the power key does.
        PowerButtonShortPress = "power_button_short_press",
        /// Whether closing the lid puts the device to sleep.
        LidBehavior = "lid_behavior",
        /// Whether only the power key and programs may wake the device.
        TheaterModeOn = "theater_mode_on",
    }
}

/// A value that a setting does not take.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{setting} cannot be {given}; give {}", .setting.expects())]
pub struct SettingError {
    /// The setting.
    pub setting: Setting,
    /// The value, as it should be shown.
    pub given: String,
}

impl Setting {
    /// The default, the range, and the range in words.
    fn definition(self) -> (i64, RangeInclusive<i64>, &'static str) {
        const LONGEST: i64 = i32::MAX as i64;
        let switch = |default| (default, 0..=1, "0 (off) or 1 (on)");
        match self {
            Self::ScreenOffTimeout => {
                (60_000, 0..=LONGEST, "milliseconds, up to 2147483647, or a time such as 30s")
            }
            Self::SleepTimeout => (
                -1,
                -1..=LONGEST,
                "milliseconds, up to 2147483647, a time such as 5m, or -1 for none",
            ),
            Self::ScreenBrightness => (102, 1..=255, "a level from 1 to 255"),
            // Android's 8 is a dock, which Linux reports as one of the other kinds.
            Self::StayOnWhilePluggedIn => {
                (0, 0..=15, "0 (never) or a sum of 1 (mains), 2 (USB) and 4 (wireless)")
            }
            Self::ScreensaverEnabled | Self::DozeEnabled | Self::LidBehavior => switch(1),
            Self::ScreensaverActivateOnSleep | Self::LowPower | Self::TheaterModeOn => switch(0),
            Self::LowPowerTriggerLevel => (0, 0..=100, "a percentage, or 0 for never"),
            Self::PowerButtonShortPress => (
                1,
                0..=5,
                "0 (nothing), 1 (sleep), 2 (sleep, no doze), 3 (as 2, and go home), \
                 or 4 or 5 (go home)",
            ),
        }
    }

    /// The values that the setting takes, in words.
    pub fn expects(self) -> &'static str {
        self.definition().2
    }

    /// Reads a value as a person types it. A time is in milliseconds, or has units, as in `1m30s`.
    pub fn parse(self, text: &str) -> Result<i64, SettingError> {
        let is_switch = self.definition().1 == (0..=1);
        let is_time = matches!(self, Self::ScreenOffTimeout | Self::SleepTimeout);
        let value = match text.trim().to_ascii_lowercase().as_str() {
            "true" | "on" if is_switch => Some(1),
            "false" | "off" if is_switch => Some(0),
            time if is_time => time
                .parse()
                .ok()
                .or_else(|| wakelock_text::parse_duration(time).ok()?.as_millis().try_into().ok()),
            number => number.parse().ok(),
        };
        self.check(value.ok_or_else(|| SettingError { setting: self, given: format!("{text:?}") })?)
    }

    fn check(self, value: i64) -> Result<i64, SettingError> {
        if self.definition().1.contains(&value) {
            Ok(value)
        } else {
            Err(SettingError { setting: self, given: value.to_string() })
        }
    }
}

/// A valid value for every setting.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Settings([i64; Setting::ALL.len()]);

impl Default for Settings {
    fn default() -> Self {
        Self(std::array::from_fn(|index| Setting::ALL[index].definition().0))
    }
}

impl Settings {
    /// A setting's value.
    pub fn get(&self, setting: Setting) -> i64 {
        self.0[setting as usize]
    }

    /// Changes a setting, if the value suits it.
    pub fn set(&mut self, setting: Setting, value: i64) -> Result<(), SettingError> {
        self.0[setting as usize] = setting.check(value)?;
        Ok(())
    }

    pub(crate) fn is_on(&self, setting: Setting) -> bool {
        self.get(setting) != 0
    }
}
