//! Fails the first allocation of an operation, then the second, and so on to the last.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{ensure, Result};
use wakelock_kernel::{Kernel, SysfsLocks};

/// Makes one of this thread's allocations, or copies to or from the kernel, fail.
pub struct Countdown(File);

impl Countdown {
    pub fn open() -> io::Result<Self> {
        File::options().read(true).write(true).open("/proc/thread-self/fail-nth").map(Self)
    }

    /// Also says whether `attempt` got as far as the fault.
    pub fn fail_nth_of<T>(&self, nth: usize, attempt: impl FnOnce() -> T) -> Result<(T, bool)> {
        self.0.write_at(nth.to_string().as_bytes(), 0)?;
        let result = attempt();
        let mut left = [0; 16];
        // This read may itself meet the fault, which the attempt has then outlasted.
        let met_fault = self.0.read_at(&mut left, 0).is_ok() && left[0] == b'0';
        while self.0.write_at(b"0", 0).is_err() {}
        Ok((result, met_fault))
    }
}

pub fn fail_each_allocation() -> Result<()> {
    let kernel = Kernel::system();
    let image = fs::read("/lib/modules/rust_wakelock.ko")?;
    let mut without_power_nodes = 0;
    let loads = each_fault(
        || load(&image),
        |loaded| {
            ensure!(Path::new(crate::OURS).exists() == loaded, "a failed load left its nodes");
            if loaded {
                let [lock, unlock] = ["lock", "unlock"]
                    .map(|end| Path::new(&format!("/sys/power/wake_{end}")).exists());
                ensure!(lock == unlock, "only one node is in /sys/power");
                without_power_nodes += u32::from(!lock);
                kernel.sysfs_locks()?.lock("usable", None)?;
                unload()?;
            }
            Ok(())
        },
    )?;
    ensure!(loads > 0 && without_power_nodes > 0, "no fault reached the module's start-up");

    load(&image)?;
    let locks = SysfsLocks::open(Path::new(crate::OURS))?;
    let is_held = |name: &str| {
        let sources = kernel.module_snapshot()?.sources;
        anyhow::Ok(sources.iter().any(|source| source.active && source.name == name.as_bytes()))
    };
    let round = std::cell::Cell::new(0);
    let name = || format!("fault{}", round.get());
    let check = |granted| {
        ensure!(is_held(&name())? == granted, "{} was granted: {granted}", name());
        round.set(round.get() + 1);
        Ok(())
    };
    let held = std::cell::RefCell::new(Vec::new());
    let refusals = [
        each_fault(|| Ok(locks.lock(name(), None)?), check)?,
        each_fault(
            || {
                let lock = kernel.device_lock(name())?;
                lock.acquire(None)?;
                held.borrow_mut().push(lock);
                Ok(())
            },
            check,
        )?,
        each_fault(|| Ok(kernel.module_snapshot().map(drop)?), |_| Ok(()))?,
        each_fault(|| Ok(kernel.sysfs_names().map(drop)?), |_| Ok(()))?,
        each_fault(|| Ok(fs::read("/dev/wakelock").map(drop)?), |_| Ok(()))?,
    ];
    ensure!(!refusals.contains(&0), "an operation met no fault: {refusals:?}");
    drop((held, locks));
    unload()
}

/// Tells `check` whether each attempt succeeded, and returns how many did not.
fn each_fault(
    attempt: impl Fn() -> Result<()>,
    mut check: impl FnMut(bool) -> Result<()>,
) -> Result<u32> {
    let countdown = Countdown::open()?;
    let mut failures = 0;
    for nth in 1.. {
        let (result, met_fault) = countdown.fail_nth_of(nth, &attempt)?;
        check(result.is_ok())?;
        if !met_fault {
            return result.map(|()| failures);
        }
        failures += u32::from(result.is_err());
    }
    unreachable!("an operation makes finitely many allocations")
}

fn load(image: &[u8]) -> Result<()> {
    // SAFETY: The kernel reads `image` and the empty string, which outlive the call.
    check(unsafe {
        libc::syscall(libc::SYS_init_module, image.as_ptr(), image.len(), c"".as_ptr())
    })
}

fn unload() -> Result<()> {
    // SAFETY: The kernel reads the string.
    check(unsafe { libc::syscall(libc::SYS_delete_module, c"rust_wakelock".as_ptr(), 0) })
}

fn check(status: libc::c_long) -> Result<()> {
    ensure!(status == 0, io::Error::last_os_error());
    Ok(())
}
