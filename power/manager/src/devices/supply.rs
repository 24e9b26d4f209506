//! Chargers and batteries, from the `power_supply` class.

use std::path::Path;

use power_core::{Charger, Supply};

use super::{attribute, entries};

pub fn read(sys: &Path) -> Supply {
    let mut supply = Supply::default();
    let mut levels = Vec::new();
    for device in entries(&sys.join("class/power_supply")) {
        let charger = match attribute(&device, "type").as_str() {
            // The battery of a mouse or a pen.
            _ if attribute(&device, "scope") == "Device" => continue,
            "Battery" if attribute(&device, "present") != "0" => {
                levels.extend(attribute(&device, "capacity").parse::<usize>().map(|n| n.min(100)));
                continue;
            }
            // A dedicated charging port is a wall adapter with a USB plug.
            "Mains" | "USB_DCP" => Charger::Ac,
            "Wireless" => Charger::Wireless,
            other if other.starts_with("USB") => Charger::Usb,
            _ => continue,
        };
        if attribute(&device, "online").parse::<u8>().is_ok_and(|online| online > 0) {
            supply.chargers.insert(charger);
        }
    }
    supply.battery = levels.iter().sum::<usize>().checked_div(levels.len()).map(|mean| mean as u8);
    supply
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::fake;

    #[test]
    fn only_the_systems_own_supplies_count() {
        let sys = tempfile::tempdir().unwrap();
        assert_eq!(read(sys.path()), Supply::default());
        let at = |name| sys.path().join("class/power_supply").join(name);
        fake(at("ac"), &[("type", "Mains"), ("online", "0")]);
        fake(at("pd"), &[("type", "USB"), ("online", "2")]);
        fake(at("bat0"), &[("type", "Battery"), ("capacity", "40")]);
        fake(at("bat1"), &[("type", "Battery"), ("present", "1"), ("capacity", "60")]);
        fake(at("bay"), &[("type", "Battery"), ("present", "0"), ("capacity", "0")]);
        fake(at("mouse"), &[("type", "Battery"), ("scope", "Device"), ("capacity", "1")]);
        assert_eq!(read(sys.path()), Supply { chargers: [Charger::Usb].into(), battery: Some(50) });
    }
}
