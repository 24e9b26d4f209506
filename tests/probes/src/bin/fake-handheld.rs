//! Makes the devices of a handheld: an LED named `lcd-backlight`, and keys and switches.
//!
//! Each brightness is appended to `/tmp/backlight`. Each line of input is an event, as three
//! numbers (type, code, value), and is answered with `ok`. Input devices named as arguments are
//! grabbed, so that nobody else hears them.

use std::fs::File;
use std::io::{stdin, Read, Write};
use std::os::fd::AsRawFd;

use anyhow::{bail, Result};
use ioctl::{allow_key, allow_switch, allow_type, create_device, grab};

const EV_KEY: u16 = 1;
const EV_SW: u16 = 5;
/// Has the kernel repeat a key that stays down.
const EV_REP: u16 = 20;
/// `A`, power, sleep and wake.
const KEYS: [u16; 4] = [30, 116, 142, 143];
/// Lid and proximity.
const SWITCHES: [u16; 2] = [0, 11];

mod ioctl {
    nix::ioctl_write_int!(grab, b'E', 0x90);
    nix::ioctl_none!(create_device, b'U', 1);
    nix::ioctl_write_int!(allow_type, b'U', 100);
    nix::ioctl_write_int!(allow_key, b'U', 101);
    nix::ioctl_write_int!(allow_switch, b'U', 109);
}

fn open(path: &str) -> Result<File> {
    Ok(File::options().read(true).write(true).open(path)?)
}

fn padded(name: &str, length: usize) -> Vec<u8> {
    name.bytes().chain(std::iter::repeat(0)).take(length).collect()
}

fn log_brightness(mut led: File) -> Result<()> {
    let mut log = File::create("/tmp/backlight")?;
    let mut level = [0; 4];
    loop {
        led.read_exact(&mut level)?;
        log.write_all(format!("{}\n", i32::from_ne_bytes(level)).as_bytes())?;
    }
}

fn main() -> Result<()> {
    probes::require_guest()?;
    let mut led = open("/dev/uleds")?;
    led.write_all(&[padded("lcd-backlight", 64), 255_i32.to_ne_bytes().into()].concat())?;
    std::thread::spawn(move || log_brightness(led).expect("the LED is readable"));

    let mut keys = open("/dev/uinput")?;
    keys.write_all(&padded("fake-handheld", size_of::<libc::uinput_user_dev>()))?;
    let fd = keys.as_raw_fd();
    let muted = std::env::args().skip(1).map(|node| open(&node)).collect::<Result<Vec<_>>>()?;
    // SAFETY: these requests take an integer or nothing, and the descriptors are open.
    unsafe {
        muted.iter().try_for_each(|device| grab(device.as_raw_fd(), 1).map(drop))?;
        [EV_KEY, EV_SW, EV_REP]
            .iter()
            .try_for_each(|&kind| allow_type(fd, kind.into()).map(drop))?;
        KEYS.iter().try_for_each(|&key| allow_key(fd, key.into()).map(drop))?;
        SWITCHES.iter().try_for_each(|&switch| allow_switch(fd, switch.into()).map(drop))?;
        create_device(fd)?;
    }

    let event = |kind: u16, code: u16, value: u16| {
        let time = [0; size_of::<libc::timeval>()];
        [&time[..], &kind.to_ne_bytes(), &code.to_ne_bytes(), &i32::from(value).to_ne_bytes()]
            .concat()
    };
    for line in stdin().lines() {
        let numbers = line?.split(' ').map(str::parse).collect::<Result<Vec<u16>, _>>()?;
        let [kind, code, value] = numbers[..] else { bail!("give a type, a code and a value") };
        keys.write_all(&[event(kind, code, value), event(0, 0, 0)].concat())?;
        println!("ok");
    }
    Ok(())
}
