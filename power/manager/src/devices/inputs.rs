//! The set of input devices, as they come and go.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags};
use power_core::{Input, Millis, Origin};
use wildmatch::WildMatch;

use super::evdev::Evdev;
use super::{attribute, entries, name_of};

const INPUT_PROP_ACCELEROMETER: u64 = 1 << 6;

/// Each device is known, here and to epoll, by the number in its node's name.
#[derive(Default)]
pub struct Inputs {
    open: BTreeMap<u32, Evdev>,
    failed: BTreeSet<u32>,
}

impl Inputs {
    /// Opens what is new and closes what is to be ignored. Returns what their switches say.
    pub fn scan(&mut self, sys: &Path, ignored: &[String], epoll: &Epoll) -> Vec<(Origin, Input)> {
        let mut switches = Vec::new();
        for entry in entries(&sys.join("class/input")) {
            let node = name_of(&entry);
            let Some(Ok(number)) = node.strip_prefix("event").map(str::parse) else { continue };
            let device = entry.join("device");
            if !is_wanted(&device, ignored) {
                switches.extend(self.close(number, epoll));
            } else if let Entry::Vacant(slot) = self.open.entry(number) {
                let opened = Evdev::open(&Path::new("/dev/input").join(node), &device);
                // With EPOLLWAKEUP the kernel stays up from an event until our next wait.
                let interest = EpollFlags::EPOLLIN | EpollFlags::EPOLLWAKEUP;
                let interest = EpollEvent::new(interest, number.into());
                match opened.and_then(|evdev| Ok(epoll.add(&evdev, interest).map(|()| evdev)?)) {
                    Ok(mut evdev) => {
                        log::info!("input: {node} ({})", evdev.name);
                        switches.extend(from(origin(number, &evdev), evdev.read_switches()));
                        slot.insert(evdev);
                        self.failed.remove(&number);
                    }
                    Err(error) if self.failed.insert(number) => {
                        log::warn!("cannot use /dev/input/{node}: {error}");
                    }
                    Err(_) => {}
                }
            }
        }
        switches
    }

    /// `None` if the device has gone.
    pub fn read(&mut self, number: u32, now: Millis) -> Option<(Origin, Vec<(Millis, Input)>)> {
        let evdev = self.open.get_mut(&number)?;
        Some((origin(number, evdev), evdev.read(now).ok()?))
    }

    /// Mutes the keys that were just heard repeating or, with `false`, ends all muting.
    pub fn mute_stuck_keys(&mut self, mute: bool) {
        self.open.values_mut().for_each(|evdev| evdev.mute_stuck_keys(mute));
    }

    pub fn close(&mut self, number: u32, epoll: &Epoll) -> Vec<(Origin, Input)> {
        let Some(evdev) = self.open.remove(&number) else { return Vec::new() };
        log::info!("input: event{number} ({}) is no longer used", evdev.name);
        // Closing would do this too, unless a child that is just starting shares the file.
        let _ = epoll.delete(&evdev);
        from(origin(number, &evdev), evdev.unplug())
    }

    pub fn acpi_buttons(&self) -> Vec<u32> {
        self.open.iter().filter(|(_, it)| it.is_acpi_button()).map(|(number, _)| *number).collect()
    }

    pub fn describe(&self) -> impl Iterator<Item = String> + '_ {
        let line = |(number, it): (_, &Evdev)| format!("input: event{number} ({:?})", it.name);
        self.open.iter().map(line)
    }
}

fn origin(number: u32, evdev: &Evdev) -> Origin {
    Origin::Input { node: format!("event{number}"), name: evdev.name.clone() }
}

fn from(origin: Origin, inputs: Vec<Input>) -> Vec<(Origin, Input)> {
    inputs.into_iter().map(|input| (origin.clone(), input)).collect()
}

/// An accelerometer never stops reporting, and would keep the screen on for ever.
fn is_wanted(device: &Path, ignored: &[String]) -> bool {
    let properties = u64::from_str_radix(&attribute(device, "properties"), 16).unwrap_or(0);
    let name = attribute(device, "name");
    properties & INPUT_PROP_ACCELEROMETER == 0
        && !ignored.iter().any(|pattern| WildMatch::new(pattern).matches(&name))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::fake;

    #[test]
    fn accelerometers_and_ignored_names_are_left_alone() {
        let sys = tempfile::tempdir().unwrap();
        let wanted = |name, properties| {
            let device = fake(sys.path().into(), &[("name", name), ("properties", properties)]);
            is_wanted(&device, &["HDMI*".into()])
        };
        assert!(wanted("touch", "2"));
        assert!(!wanted("bma250", "40"));
        assert!(!wanted("HDMI CEC", "0"));
    }
}
