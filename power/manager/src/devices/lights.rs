//! The backlight and the button light, from the `backlight` and `leds` classes.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use power_core::Lights;

use super::{attribute, entries, name_of};
use crate::config::DeviceNames;

#[derive(Debug, Default, PartialEq)]
pub struct Lamps {
    backlight: Option<PathBuf>,
    buttons: Option<PathBuf>,
}

impl Lamps {
    pub fn find(sys: &Path, names: &DeviceNames) -> Self {
        let (mut panels, leds) =
            (entries(&sys.join("class/backlight")), entries(&sys.join("class/leds")));
        // The kernel's advice, for a panel that has several interfaces.
        panels.sort_by_cached_key(|panel| match attribute(panel, "type").as_str() {
            "firmware" => 0,
            "platform" => 1,
            _ => 2,
        });
        let named = |name: &str| panels.iter().chain(&leds).find(|it| name_of(it) == name);
        let backlight = match &names.backlight {
            Some(name) => named(name),
            None => (panels.first().or_else(|| named("lcd-backlight")))
                .or_else(|| leds.iter().find(|led| name_of(led).ends_with(":backlight"))),
        };
        let buttons = named(names.button_light.as_deref().unwrap_or("button-backlight"));
        Self { backlight: backlight.cloned(), buttons: buttons.cloned() }
    }

    /// Fails only if there is a backlight and it may be in the wrong state.
    pub fn set_backlight(&self, lights: Lights) -> Result<(), String> {
        set(&self.backlight, lights.brightness)
    }

    /// Likewise, for the button light.
    pub fn set_buttons(&self, lights: Lights) -> Result<(), String> {
        set(&self.buttons, if lights.buttons { u8::MAX } else { 0 })
    }

    pub fn describe(&self) -> Vec<String> {
        let backlight = self.backlight.as_deref().map_or("none found", name_of);
        let buttons = self.buttons.iter().map(|led| format!("button light: {}", name_of(led)));
        [format!("backlight: {backlight}")].into_iter().chain(buttons).collect()
    }
}

fn set(lamp: &Option<PathBuf>, level: u8) -> Result<(), String> {
    let Some(lamp) = lamp else { return Ok(()) };
    match set_level(lamp, level) {
        Err(error) if lamp.exists() => {
            Err(format!("cannot set the brightness of {}: {error}", lamp.display()))
        }
        _ => Ok(()),
    }
}

fn set_level(lamp: &Path, level: u8) -> io::Result<()> {
    let write = |name, value: u64| {
        let mut file = std::fs::File::options().write(true).truncate(true).open(lamp.join(name))?;
        file.write_all(format!("{value}\n").as_bytes())
    };
    let maximum: u32 = attribute(lamp, "max_brightness").parse().unwrap_or(255);
    // Rounded up, so that no level but 0 is dark.
    write("brightness", (u64::from(level) * u64::from(maximum)).div_ceil(255))?;
    // Many panels still glow at 0. Only the backlight class has this switch.
    const POWER_DOWN: u64 = 4;
    match write("bl_power", if level == 0 { POWER_DOWN } else { 0 }) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::fake;
    use power_core::Display;

    fn lights(brightness: u8) -> Lights {
        Lights { display: Display::Bright, brightness, buttons: false }
    }

    #[test]
    fn the_best_backlight_is_found_unless_one_is_named() {
        let sys = tempfile::tempdir().unwrap();
        let find = |name: Option<&str>| {
            let names = DeviceNames { backlight: name.map(Into::into), ..Default::default() };
            Lamps::find(sys.path(), &names).backlight
        };
        fake(sys.path().join("class/leds/input0::kbd_backlight"), &[]);
        assert_eq!(find(None), None);
        let led = fake(sys.path().join("class/leds/lcd-backlight"), &[]);
        assert_eq!(find(None), Some(led.clone()));
        fake(sys.path().join("class/backlight/a"), &[("type", "raw")]);
        let firmware = fake(sys.path().join("class/backlight/b"), &[("type", "firmware")]);
        assert_eq!(find(None), Some(firmware));
        assert_eq!(find(Some("lcd-backlight")), Some(led));
        assert_eq!(find(Some("absent")), None);
    }

    #[test]
    fn levels_are_scaled_and_off_powers_the_panel_down() {
        let sys = tempfile::tempdir().unwrap();
        let nodes = [("max_brightness", "7"), ("brightness", ""), ("bl_power", "")];
        let panel = fake(sys.path().join("class/backlight/panel"), &nodes);
        let lamps = Lamps::find(sys.path(), &DeviceNames::default());
        for (level, expected) in [(255, ["7", "0"]), (1, ["1", "0"]), (0, ["0", "4"])] {
            lamps.set_backlight(lights(level)).unwrap();
            assert_eq!(["brightness", "bl_power"].map(|name| attribute(&panel, name)), expected);
        }
    }

    #[test]
    fn a_backlight_that_refuses_is_an_error_and_one_that_has_gone_is_not() {
        let sys = tempfile::tempdir().unwrap();
        let panel = fake(sys.path().join("class/backlight/panel"), &[]);
        let lamps = Lamps::find(sys.path(), &DeviceNames::default());
        assert!(lamps.set_backlight(lights(0)).unwrap_err().contains("panel"));
        std::fs::remove_dir(panel).unwrap();
        assert_eq!(lamps.set_backlight(lights(0)), Ok(()));
    }
}
