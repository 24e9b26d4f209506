//! Suspends while the module collects idle names, beside a uevent listener like Android's healthd.

use std::fs;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use anyhow::{anyhow, ensure, Result};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::socket::{
    self, AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType,
};
use wakelock_kernel::{Kernel, Layer, SysfsLocks};

const IDLE_SECONDS: &str = "/sys/module/rust_wakelock/parameters/idle_seconds";

/// How many removals the listener has heard of.
static REMOVALS: AtomicUsize = AtomicUsize::new(0);

/// From now on each uevent is a wakeup event, until a thread has read it.
pub fn listen_to_uevents() -> Result<()> {
    let (family, protocol) = (AddressFamily::Netlink, SockProtocol::NetlinkKObjectUEvent);
    let uevents = socket::socket(family, SockType::Datagram, SockFlag::SOCK_NONBLOCK, protocol)?;
    socket::bind(uevents.as_raw_fd(), &NetlinkAddr::new(0, 1))?;
    let epoll = Epoll::new(EpollCreateFlags::empty())?;
    epoll.add(&uevents, EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLWAKEUP, 0))?;
    thread::spawn(move || loop {
        // A suspend interrupts the wait, and a burst overflows the socket. Neither matters here.
        let _ = epoll.wait(&mut [EpollEvent::empty()], EpollTimeout::NONE);
        let mut event = [0; 512];
        let _ = socket::recv(uevents.as_raw_fd(), &mut event, MsgFlags::empty());
        REMOVALS.fetch_add(event.starts_with(b"remove@").into(), Relaxed);
    });
    Ok(())
}

/// Fails unless the listener has heard sources go.
pub fn check_removals_were_heard() -> Result<()> {
    ensure!(REMOVALS.load(Relaxed) > 0, "the listener heard of no removal");
    Ok(())
}

/// Has every idle name collected, and prints how many attempts to suspend failed meanwhile.
pub fn count_failed_suspends() -> Result<()> {
    let locks = SysfsLocks::open(Path::new(crate::OURS))?;
    locks.lock("trigger", None)?;
    locks.unlock("trigger")?;
    listen_to_uevents()?;
    let suspender = thread::spawn(|| {
        let mut failures = 0;
        while has_sysfs_names()? {
            failures += u32::from(!try_to_suspend()?);
            thread::sleep(Duration::from_millis(10));
        }
        // The last names may have left the listing, and not yet the kernel.
        anyhow::Ok(failures + u32::from(!try_to_suspend()?))
    });
    thread::sleep(Duration::from_millis(1100));
    fs::write(IDLE_SECONDS, "1")?;
    // Unlocking an idle name is a request, but no wakeup event. It fails once the name is gone.
    while locks.unlock("trigger").is_ok() {
        thread::sleep(Duration::from_millis(1));
    }
    let failures = suspender.join().map_err(|_| anyhow!("the suspender panicked"))??;
    println!("{failures}");
    check_removals_were_heard()
}

fn has_sysfs_names() -> Result<bool> {
    let sources = Kernel::system().module_snapshot()?.sources;
    Ok(sources.iter().any(|source| source.layer == Layer::Sysfs))
}

fn try_to_suspend() -> Result<bool> {
    let count = fs::read("/sys/power/wakeup_count")?;
    let saved = fs::write("/sys/power/wakeup_count", count);
    Ok(saved.and_then(|()| fs::write("/sys/power/state", "mem")).is_ok())
}
