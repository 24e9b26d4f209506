//! One input device, and the meaning of its events.

use std::collections::BTreeSet;
use std::ffi::{c_int, c_ulong};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use power_core::{Input, Millis};

use super::{attribute, entries};

const EV_SYN: u16 = 0;
const EV_KEY: u16 = 1;
const EV_REL: u16 = 2;
const EV_ABS: u16 = 3;
const EV_SW: u16 = 5;
/// In place of a type, selects the mask of the types themselves.
const EVENT_TYPES: u16 = 0;
const KEY_CNT: usize = 0x300;
const SYN_DROPPED: u16 = 3;
const KEY_POWER: u16 = 116;
const KEY_SLEEP: u16 = 142;
const KEY_WAKEUP: u16 = 143;
const KEY_SUSPEND: u16 = 205;
const SW_LID: u16 = 0;
const SW_FRONT_PROXIMITY: u16 = 11;

const UP: i32 = 0;
const DOWN: i32 = 1;
const REPEAT: i32 = 2;

const WORD: usize = size_of::<c_ulong>();
const EVENT_BYTES: usize = 2 * WORD + 8;

nix::ioctl_read!(get_switches, b'E', 0x1b, c_ulong);
nix::ioctl_write_ptr!(set_clock, b'E', 0xa0, c_int);
nix::ioctl_write_ptr!(set_mask, b'E', 0x93, libc::input_mask);

pub struct Evdev {
    file: File,
    pub name: String,
    lid_closed: bool,
    near: bool,
    acpi_button: Option<AcpiButton>,
    /// The ordinary keys that repeated in the last read.
    repeating: BTreeSet<u16>,
    muted: BTreeSet<u16>,
}

impl Evdev {
    /// `device` is the node's parent in sysfs.
    pub fn open(node: &Path, device: &Path) -> io::Result<Self> {
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(node)?;
        // SAFETY: EVIOCSCLOCKID reads one `int`, which outlives the call.
        unsafe { set_clock(file.as_raw_fd(), &libc::CLOCK_MONOTONIC) }?;
        let evdev = Self::new(file, attribute(device, "name"), AcpiButton::at(device));
        // A keyboard sends a scan code with each repeat, also of a muted key.
        evdev
            .hear_only(EVENT_TYPES, |kind| [EV_SYN, EV_KEY, EV_REL, EV_ABS, EV_SW].contains(&kind));
        Ok(evdev)
    }

    fn new(file: File, name: String, acpi_button: Option<AcpiButton>) -> Self {
        let (repeating, muted) = Default::default();
        Self { file, name, lid_closed: false, near: false, acpi_button, repeating, muted }
    }

    /// Each event that reaches us aborts a suspend, so a stuck key would forbid them all. The
    /// kernel cannot filter repeats alone, so the whole key is muted, for this reader only.
    pub fn mute_stuck_keys(&mut self, mute: bool) {
        let muted = if mute { &self.muted | &self.repeating } else { BTreeSet::new() };
        self.repeating.clear();
        if muted != self.muted {
            for key in muted.difference(&self.muted) {
                log::info!(
                    "key {key} of {:?} is held down; ignoring it until the next wake",
                    self.name
                );
            }
            self.hear_only(EV_KEY, |key| !muted.contains(&key));
            self.muted = muted;
        }
    }

    fn hear_only(&self, kind: u16, is_wanted: impl Fn(u16) -> bool) {
        let mut bits: [c_ulong; KEY_CNT / (8 * WORD)] = Default::default();
        for code in (0..KEY_CNT).filter(|&code| is_wanted(code as u16)) {
            bits[code / (8 * WORD)] |= 1 << (code % (8 * WORD));
        }
        let (codes_size, codes_ptr) = (size_of_val(&bits) as u32, bits.as_ptr() as u64);
        let mask = libc::input_mask { type_: kind.into(), codes_size, codes_ptr };
        // SAFETY: EVIOCSMASK reads `mask`, and at most `codes_size` bytes of `bits`. Both outlive
        // the call.
        if let Err(errno) = unsafe { set_mask(self.file.as_raw_fd(), &mask) } {
            log::warn!(
                "cannot filter {:?}, so a stuck key may prevent suspend: {errno}",
                self.name
            );
        }
    }

    /// Reads what is waiting, up to a limit. An error means that the device has gone.
    pub fn read(&mut self, now: Millis) -> io::Result<Vec<(Millis, Input)>> {
        let mut buffer = [0; 64 * EVENT_BYTES];
        let length = match self.file.read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => 0,
            result => result?,
        };
        let mut inputs = Vec::new();
        for (at, kind, code, value) in buffer[..length].chunks_exact(EVENT_BYTES).map(unpack) {
            match meaning(kind, code, value) {
                None if (kind, code) == (EV_SYN, SYN_DROPPED) => {
                    inputs.extend(self.read_switches().into_iter().map(|input| (at, input)));
                }
                None if (kind, value) == (EV_KEY, REPEAT)
                    && meaning(kind, code, DOWN) == Some(Input::Other) =>
                {
                    self.repeating.insert(code);
                }
                None => {}
                // This driver sends it after every resume, whatever the cause.
                Some(Input::WakeKey) if self.acpi_button.is_some() => {}
                Some(input) => {
                    self.note_switch(input);
                    // A touch is a stream of events, of which the last says it all.
                    inputs.pop_if(|(_, last)| *last == Input::Other && input == Input::Other);
                    inputs.push((at, input));
                }
            }
        }
        let has_press = inputs.iter().any(|(_, input)| matches!(input, Input::PowerKey { .. }));
        if self.acpi_button.as_mut().is_some_and(AcpiButton::was_pressed) && !has_press {
            inputs.push((now, Input::PowerButtonResumed));
        }
        Ok(inputs)
    }

    /// Asks for the switches' positions, and returns those that are news.
    pub fn read_switches(&mut self) -> Vec<Input> {
        let mut bits = 0;
        // SAFETY: EVIOCGSW writes at most the size in its request, which is that of `bits`.
        match unsafe { get_switches(self.file.as_raw_fd(), &mut bits) } {
            Ok(_) => self.set_switches(bits),
            Err(_) => Vec::new(),
        }
    }

    /// What follows from the device's going: a sensor that is not there covers nothing.
    pub fn unplug(mut self) -> Vec<Input> {
        self.set_switches(0)
    }

    pub fn is_acpi_button(&self) -> bool {
        self.acpi_button.is_some()
    }

    fn set_switches(&mut self, bits: c_ulong) -> Vec<Input> {
        let is_set = |switch: u16| bits >> switch & 1 == 1;
        let lid = Input::Lid { closed: is_set(SW_LID) };
        let proximity = Input::Proximity { near: is_set(SW_FRONT_PROXIMITY) };
        [lid, proximity].into_iter().filter(|&input| self.note_switch(input)).collect()
    }

    /// Returns whether a switch has moved.
    fn note_switch(&mut self, input: Input) -> bool {
        match input {
            Input::Lid { closed } => std::mem::replace(&mut self.lid_closed, closed) != closed,
            Input::Proximity { near } => std::mem::replace(&mut self.near, near) != near,
            _ => false,
        }
    }
}

impl AsFd for Evdev {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

/// The time, type, code and value of a `struct input_event`.
fn unpack(event: &[u8]) -> (Millis, u16, u16, i32) {
    fn field<const N: usize>(event: &[u8], offset: usize) -> [u8; N] {
        std::array::from_fn(|index| event[offset + index])
    }
    let word = |offset| usize::from_ne_bytes(field(event, offset)) as Millis;
    let half = |offset| u16::from_ne_bytes(field(event, 2 * WORD + offset));
    let at = word(0).saturating_mul(1_000).saturating_add(word(WORD) / 1_000);
    (at, half(0), half(2), i32::from_ne_bytes(field(event, 2 * WORD + 4)))
}

fn meaning(kind: u16, code: u16, value: i32) -> Option<Input> {
    Some(match (kind, code, value) {
        (EV_KEY, KEY_POWER, UP | DOWN) => Input::PowerKey { down: value == DOWN },
        (EV_KEY, KEY_SLEEP | KEY_SUSPEND, UP) => Input::SleepKey,
        (EV_KEY, KEY_WAKEUP, DOWN) => Input::WakeKey,
        (EV_KEY, KEY_POWER | KEY_SLEEP | KEY_SUSPEND | KEY_WAKEUP, _) => return None,
        // Suspending lets go of every key, which must not count as somebody's doing. A key that
        // is stuck repeats for ever.
        (EV_KEY, _, UP | REPEAT) => return None,
        (EV_SW, SW_LID, _) => Input::Lid { closed: value != 0 },
        (EV_SW, SW_FRONT_PROXIMITY, _) => Input::Proximity { near: value != 0 },
        (EV_KEY | EV_REL | EV_ABS, _, _) => Input::Other,
        _ => return None,
    })
}

/// ACPI sends no key for the press that resumes the machine. It only counts a wakeup event.
struct AcpiButton {
    sources: PathBuf,
    events: u64,
}

impl AcpiButton {
    fn at(device: &Path) -> Option<Self> {
        let port = attribute(device, "phys");
        (port.starts_with("LNXPWRBN/") || port.starts_with("PNP0C0C/")).then(|| {
            let mut button = Self { sources: device.join("device/wakeup"), events: 0 };
            button.was_pressed();
            button
        })
    }

    /// Since the last call.
    fn was_pressed(&mut self) -> bool {
        let count = |source: &PathBuf| attribute(source, "event_count").parse().unwrap_or(0_u64);
        let events = entries(&self.sources).iter().map(count).sum();
        events > std::mem::replace(&mut self.events, events)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::fake;
    use std::io::{Seek, Write};

    /// A device that has these events waiting, the first stamped 1.002 s.
    fn device_with(events: &[(u16, u16, i32)], acpi_button: Option<AcpiButton>) -> Evdev {
        let mut file = tempfile::tempfile().unwrap();
        for (second, (kind, code, value)) in (1_usize..).zip(events) {
            file.write_all(&[second.to_ne_bytes(), 2_999_usize.to_ne_bytes()].concat()).unwrap();
            file.write_all(&[kind.to_ne_bytes(), code.to_ne_bytes()].concat()).unwrap();
            file.write_all(&value.to_ne_bytes()).unwrap();
        }
        file.rewind().unwrap();
        Evdev::new(file, String::new(), acpi_button)
    }

    #[test]
    fn events_keep_their_times_and_a_touch_is_one_input() {
        const HEADPHONES: u16 = 2;
        let events = [
            (EV_KEY, KEY_POWER, 1),
            (EV_KEY, KEY_POWER, REPEAT),
            (EV_ABS, 0, 7),
            (EV_ABS, 1, 9),
            (EV_SW, HEADPHONES, 1),
            (EV_SW, SW_FRONT_PROXIMITY, 1),
        ];
        let mut device = device_with(&events, None);
        let expected = [
            (1_002, Input::PowerKey { down: true }),
            (4_002, Input::Other),
            (6_002, Input::Proximity { near: true }),
        ];
        assert_eq!(device.read(9_000).unwrap(), expected);
        assert_eq!(device.unplug(), [Input::Proximity { near: false }]);
    }

    #[test]
    fn a_repeat_is_no_activity_and_the_power_key_is_never_muted() {
        let events = [(EV_KEY, 30, DOWN), (EV_KEY, 30, REPEAT), (EV_KEY, KEY_POWER, REPEAT)];
        let mut device = device_with(&events, None);
        assert_eq!(device.read(9_000).unwrap(), [(1_002, Input::Other)]);
        device.mute_stuck_keys(true);
        assert_eq!(device.muted, [30].into());
        device.mute_stuck_keys(false);
        assert_eq!(device.muted, [].into());
    }

    #[test]
    fn a_resume_is_the_acpi_buttons_doing_only_if_it_counted_an_event() {
        let sys = tempfile::tempdir().unwrap();
        let device = fake(sys.path().into(), &[("phys", "LNXPWRBN/button/input0")]);
        let count = |n| fake(device.join("device/wakeup/wakeup3"), &[("event_count", n)]);
        let read_after = |events_counted, key| {
            count("4");
            let mut button = device_with(&[(EV_KEY, key, 1)], AcpiButton::at(&device));
            count(events_counted);
            button.read(9_000).unwrap()
        };
        assert_eq!(read_after("4", KEY_WAKEUP), []);
        assert_eq!(read_after("5", KEY_WAKEUP), [(9_000, Input::PowerButtonResumed)]);
        assert_eq!(read_after("5", KEY_POWER), [(1_002, Input::PowerKey { down: true })]);
    }
}
