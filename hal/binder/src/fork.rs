//! Keeps a child of `fork` away from its parent's Binder connection.
//!
//! To the driver, whoever has the descriptor is the process that opened it. A child that sends a
//! release ends its parent's lock, and a child that merely keeps the descriptor open keeps a dead
//! parent's locks alive. Neither library can open the device a second time, so the child loses the
//! descriptor, and has no Binder until it calls `exec`.
//!
//! AOSP's libbinder closes its own descriptor in the child, but aborts at the child's next call.
//! Both back ends therefore need [`claim_process`].

use std::os::fd::RawFd;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, Ordering::SeqCst};
use std::sync::Once;
use std::time::Duration;

use crate::Error;

const NOBODY: u32 = 0;
/// Not a pid, so a descendant that is given its dead ancestor's pid is still told apart.
const AN_ANCESTOR: u32 = u32::MAX;

/// The pid of the process that may use Binder.
static OWNER: AtomicU32 = AtomicU32::new(NOBODY);
static DEVICE: AtomicI32 = AtomicI32::new(-1);
/// Taken while the device is being opened, and across each fork. It is no `Mutex`, because the
/// fork handlers take it in one function and free it in another.
static OPENING: AtomicBool = AtomicBool::new(false);

/// Notes that this process uses Binder, or fails in a child forked from one that did.
///
/// It never blocks in such a child. Call it before taking any lock that a thread of the parent may
/// have held at the fork. Looking up and publishing services call it by themselves.
pub fn claim_process() -> Result<(), Error> {
    static HANDLERS: Once = Once::new();
    let pid = std::process::id();
    if OWNER.compare_exchange(NOBODY, pid, SeqCst, SeqCst).is_err_and(|owner| owner != pid) {
        return Err(Error::Forked);
    }
    HANDLERS.call_once(|| {
        // SAFETY: the handlers take no arguments and do not unwind, and the child's makes only
        // async-signal-safe calls.
        let errno = unsafe { libc::pthread_atfork(Some(lock), Some(unlock), Some(in_child)) };
        if errno != 0 {
            let cause = std::io::Error::from_raw_os_error(errno);
            log::error!("a forked child may keep this process's locks alive: {cause}");
        }
    });
    Ok(())
}

/// Whether [`claim_process`] would fail. Every inherited Binder object must then be leaked, because
/// dropping one talks to the driver.
pub fn is_forked_child() -> bool {
    let owner = OWNER.load(SeqCst);
    owner != NOBODY && owner != std::process::id()
}

/// Runs `open`, and takes the descriptor that it returns away from every later child.
#[cfg_attr(soong, allow(dead_code))]
pub(crate) fn keep_from_children<E>(open: impl FnOnce() -> Result<RawFd, E>) -> Result<(), E> {
    lock();
    let result = open().map(|device| DEVICE.store(device, SeqCst));
    unlock();
    result
}

extern "C" fn lock() {
    while OPENING.swap(true, SeqCst) {
        std::thread::sleep(Duration::from_millis(1));
    }
}

extern "C" fn unlock() {
    OPENING.store(false, SeqCst);
}

extern "C" fn in_child() {
    OWNER.store(AN_ANCESTOR, SeqCst);
    unlock();
    // Only once: a grandchild may have a file of its own under this number.
    let device = DEVICE.swap(-1, SeqCst);
    if device < 0 {
        return;
    }
    // The library still makes an ioctl on the number when the thread exits, so an eventfd keeps the
    // number from reuse. Closing first leaves room for it in a process at its descriptor limit.
    // SAFETY: these calls take no pointers. The child has one thread, so nothing else can open or
    // use `device` in between, and its owner is a static that is never dropped.
    unsafe {
        libc::close(device);
        let filler = libc::eventfd(0, libc::EFD_CLOEXEC);
        if filler >= 0 && filler != device {
            libc::dup2(filler, device);
            libc::fcntl(device, libc::F_SETFD, libc::FD_CLOEXEC);
            libc::close(filler);
        }
    }
}
