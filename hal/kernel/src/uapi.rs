//! The ioctls of `<linux/wakelock.h>`, as safe functions.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicU32, Ordering};

const MAGIC: u8 = 0xBD;

#[repr(C)]
struct Name {
    flags: u32,
    length: u32,
    name: u64,
}

#[repr(C)]
struct Acquire {
    flags: u32,
    reserved: u32,
    timeout_ns: u64,
}

#[repr(C)]
#[derive(Default)]
struct Snapshot {
    flags: u32,
    capacity: u32,
    buffer: u64,
    length: u32,
    count: u32,
    now_ns: u64,
}

/// What the snapshot ioctl returned.
pub(crate) struct Records {
    pub(crate) bytes: Vec<u8>,
    pub(crate) count: usize,
    pub(crate) now_ns: u64,
}

fn request<T>(direction: Request, number: u8) -> Request {
    nix::ioc!(direction, MAGIC, number, std::mem::size_of::<T>())
}

type Request = nix::sys::ioctl::ioctl_num_type;
const WRITE: Request = nix::sys::ioctl::WRITE as Request;
const READ: Request = nix::sys::ioctl::READ as Request;

fn check(status: libc::c_int) -> io::Result<()> {
    Ok(nix::errno::Errno::result(status).map(drop)?)
}

pub(crate) fn set_name(device: &File, name: &[u8]) -> io::Result<()> {
    let length = u32::try_from(name.len()).unwrap_or(u32::MAX);
    let argument = Name { flags: 0, length, name: name.as_ptr() as u64 };
    // SAFETY: The kernel only reads `argument` and `name`, which outlive the call.
    check(unsafe { libc::ioctl(device.as_raw_fd(), request::<Name>(WRITE, 1), &argument) })
}

pub(crate) fn acquire(device: &File, timeout_ns: u64) -> io::Result<()> {
    let argument = Acquire { flags: 0, reserved: 0, timeout_ns };
    // SAFETY: The kernel only reads `argument`, which outlives the call.
    check(unsafe { libc::ioctl(device.as_raw_fd(), request::<Acquire>(WRITE, 2), &argument) })
}

pub(crate) fn release(device: &File) -> io::Result<()> {
    // SAFETY: This request touches no memory of ours.
    check(unsafe { libc::ioctl(device.as_raw_fd(), nix::request_code_none!(MAGIC, 3), 0usize) })
}

pub(crate) fn snapshot(device: &File) -> io::Result<Records> {
    // What sufficed before. A generous guess would make malloc grow and trim the heap each time.
    static CAPACITY: AtomicU32 = AtomicU32::new(32 * 1024);
    let mut capacity = CAPACITY.load(Ordering::Relaxed);
    loop {
        let mut bytes = Vec::<u8>::with_capacity(capacity as usize);
        let buffer = bytes.as_mut_ptr() as u64;
        let mut argument = Snapshot { capacity, buffer, ..Snapshot::default() };
        let request = request::<Snapshot>(READ | WRITE, 4);
        // SAFETY: The kernel writes to `argument` and to at most `capacity` bytes at `buffer`.
        match check(unsafe { libc::ioctl(device.as_raw_fd(), request, &mut argument) }) {
            Ok(()) => {
                // SAFETY: On success the kernel has filled `length` bytes, within the capacity.
                unsafe { bytes.set_len(argument.length.min(capacity) as usize) };
                return Ok(Records {
                    bytes,
                    count: argument.count as usize,
                    now_ns: argument.now_ns,
                });
            }
            // The slack is for sources that appear before the next try.
            Err(error)
                if error.raw_os_error() == Some(libc::ERANGE) && argument.length > capacity =>
            {
                capacity = argument.length.saturating_add(argument.length / 4);
                CAPACITY.store(capacity, Ordering::Relaxed);
            }
            Err(error) => return Err(error),
        }
    }
}
