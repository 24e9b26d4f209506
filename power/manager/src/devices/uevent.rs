//! The kernel's announcements of devices that come, go and change.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use libc::sock_filter;
use nix::errno::Errno;
use nix::sys::socket::{
    bind, recv, socket, AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType,
};

const KERNEL_GROUP: u32 = 1;

/// A message is only a cue to read sysfs again, so it does not matter who sent it.
pub struct Uevents(OwnedFd);

impl Uevents {
    pub fn all() -> nix::Result<Self> {
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let protocol = SockProtocol::NetlinkKObjectUEvent;
        let socket = socket(AddressFamily::Netlink, SockType::Datagram, flags, protocol)?;
        bind(socket.as_raw_fd(), &NetlinkAddr::new(0, KERNEL_GROUP))?;
        Ok(Self(socket))
    }

    /// For a socket that holds off suspend. Suspending itself makes uevents (processors go
    /// offline, radios switch off), and one that got through would abort every attempt.
    pub fn power_supplies() -> nix::Result<Self> {
        let this = Self::all()?;
        attach(this.as_fd(), &mut containing(b"/power_supply/"))?;
        Ok(this)
    }

    /// Reads every message, and returns whether one was wanted or some were lost.
    pub fn drain(&self, is_wanted: impl Fn(&[u8]) -> bool) -> bool {
        let mut buffer = [0; 4096];
        let mut found = false;
        loop {
            match recv(self.0.as_raw_fd(), &mut buffer, MsgFlags::empty()) {
                Ok(length) => found |= is_wanted(&buffer[..length]),
                Err(Errno::ENOBUFS) => found = true,
                Err(_) => return found,
            }
        }
    }
}

impl AsFd for Uevents {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Whether a message says that an input device or a light has come or gone.
pub fn is_hotplug(message: &[u8]) -> bool {
    let has = |wanted: &[&[u8]]| message.split(|&byte| byte == 0).any(|it| wanted.contains(&it));
    has(&[b"ACTION=add", b"ACTION=remove"])
        && has(&[b"SUBSYSTEM=input", b"SUBSYSTEM=leds", b"SUBSYSTEM=backlight"])
}

/// A socket filter that passes messages with `needle` in their first 384 bytes, and few others.
///
/// Classic BPF cannot loop, and a filter must be small. So it loads one word in every stride,
/// which is bound to fall inside any occurrence, and compares it with each word of the needle.
fn containing(needle: &[u8]) -> Vec<sock_filter> {
    let step = |code: u32, jt: usize, jf: u8, k: u32| sock_filter {
        code: code as u16,
        jt: jt as u8,
        jf,
        k,
    };
    let words: Vec<_> =
        needle.windows(4).map(|w| u32::from_be_bytes([w[0], w[1], w[2], w[3]])).collect();
    let mut program = Vec::new();
    for offset in (0..384).step_by(words.len()) {
        // A load beyond the end drops the message.
        program.push(step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0, offset));
        for (left, &word) in (0..words.len()).rev().zip(&words) {
            program.push(step(libc::BPF_JMP | libc::BPF_JEQ, left, u8::from(left == 0), word));
        }
        program.push(step(libc::BPF_RET, 0, 0, u32::MAX));
    }
    program.push(step(libc::BPF_RET, 0, 0, 0));
    program
}

fn attach(socket: BorrowedFd<'_>, program: &mut [sock_filter]) -> nix::Result<()> {
    let filter = libc::sock_fprog { len: program.len() as u16, filter: program.as_mut_ptr() };
    let (value, size) = (std::ptr::from_ref(&filter).cast(), size_of_val(&filter) as _);
    // SAFETY: `value` points to `size` bytes that describe `program`; the kernel copies both.
    let result = unsafe {
        libc::setsockopt(socket.as_raw_fd(), libc::SOL_SOCKET, libc::SO_ATTACH_FILTER, value, size)
    };
    Errno::result(result).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_inputs_and_lights_that_come_or_go_are_hotplug() {
        assert!(is_hotplug(b"add@/x\0ACTION=add\0SUBSYSTEM=leds\0"));
        assert!(!is_hotplug(b"change@/x\0ACTION=change\0SUBSYSTEM=backlight\0"));
        assert!(!is_hotplug(b"add@/x\0ACTION=add\0SUBSYSTEM=wakeup\0"));
    }

    #[test]
    fn the_filter_finds_its_needle_at_every_offset() {
        let (sender, receiver) = std::os::unix::net::UnixDatagram::pair().unwrap();
        receiver.set_nonblocking(true).unwrap();
        attach(receiver.as_fd(), &mut containing(b"/power_supply/")).unwrap();
        let passes = |message: String| {
            sender.send(message.as_bytes()).unwrap();
            receiver.recv(&mut [0; 8]).is_ok()
        };
        for offset in 0..370 {
            assert!(passes(format!("{}/power_supply/ac", "x".repeat(offset))), "{offset}");
            assert!(!passes(format!("{}/system/cpu/cpu1", "x".repeat(offset))), "{offset}");
        }
    }
}
