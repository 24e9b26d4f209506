//! Many names, and many threads.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::time::Duration;

use anyhow::{anyhow, ensure, Result};
use wakelock_kernel::{Error, Kernel, Layer, SysfsLocks};

use crate::collection;
use crate::faults::Countdown;
use crate::random::Random;

/// Locks `names` distinct names, and prints how many were granted.
pub fn flood(names: u32, release: bool) -> Result<()> {
    let locks = SysfsLocks::open(Path::new(crate::OURS))?;
    let mut granted = 0;
    for name in (0..names).map(|number| format!("flood{number}")) {
        match locks.lock(&name, None) {
            Err(Error::Full) => continue,
            other => other?,
        }
        granted += 1;
        if release {
            locks.unlock(&name)?;
        }
    }
    println!("{granted}");
    Ok(())
}

type Step = fn(&mut Random) -> Result<()>;

/// Does everything at once, beside a uevent listener. Expects a small `max_names` and `idle_seconds`.
///
/// `with_faults` adds three workers whose allocations fail.
pub fn stress(rounds: u32, with_faults: bool) -> Result<()> {
    collection::listen_to_uevents()?;
    let steps: [Step; 8] = [sysfs, sysfs, device, device, read, timeouts, bad_ioctl, suspend];
    let failing: &[Step] = if with_faults { &[sysfs, device, read] } else { &[] };
    let jobs = steps.iter().map(|step| (*step, false)).chain(failing.iter().map(|s| (*s, true)));
    let workers: Vec<_> = (jobs.zip(1..))
        .map(|((step, fails), seed)| {
            std::thread::spawn(move || {
                let mut random = Random::new(seed);
                match fails {
                    true => repeat_with_faults(step, rounds, &mut random),
                    false => (0..rounds).try_for_each(|_| step(&mut random)),
                }
            })
        })
        .collect();
    for worker in workers {
        worker.join().map_err(|_| anyhow!("a worker panicked"))??;
    }
    let sources = Kernel::system().module_snapshot()?.sources;
    let leak = sources.iter().find(|source| source.layer == Layer::Device && source.active);
    ensure!(leak.is_none(), "{leak:?} outlived its descriptor");
    let collector = sources.iter().find(|source| source.name == b"rust_wakelock");
    ensure!(collector.is_some_and(|source| source.active_count > 0), "the collector never ran");
    collection::check_removals_were_heard()
}

/// A fault excuses a refused call, but never a wrong answer.
fn repeat_with_faults(step: Step, rounds: u32, random: &mut Random) -> Result<()> {
    let countdown = Countdown::open()?;
    let mut refusals = 0;
    for _ in 0..rounds {
        match countdown.fail_nth_of(1 + random.below(40), || step(random))? {
            (Err(error), true) if error.is::<Error>() || error.is::<io::Error>() => refusals += 1,
            (result, _) => result?,
        }
    }
    ensure!(refusals > 0, "no fault made a call fail");
    Ok(())
}

fn timeout(random: &mut Random) -> Option<Duration> {
    random.pick(&[None, Some(1), Some(20)]).map(Duration::from_millis)
}

fn sysfs(random: &mut Random) -> Result<()> {
    let locks = SysfsLocks::open(Path::new(crate::OURS))?;
    for _ in 0..8 {
        // Some names are rare, and so fall idle for long enough to be collected.
        let name = format!("s{}", random.below(8) * random.below(8));
        let result = match random.below(2) {
            0 => locks.lock(name, timeout(random)),
            _ => locks.unlock(name),
        };
        if !matches!(result, Err(Error::Full | Error::NoSuchLock { .. })) {
            result?;
        }
    }
    Ok(())
}

fn device(random: &mut Random) -> Result<()> {
    let kernel = Kernel::system();
    let name = format!("d{}", random.below(8) * random.below(8));
    let lock = kernel.device_lock(&name)?;
    lock.acquire(timeout(random))?;
    lock.acquire(None)?;
    let sources = kernel.module_snapshot()?.sources;
    ensure!(
        sources.iter().any(|source| source.active && source.name == name.as_bytes()),
        "{name} is not held"
    );
    match random.below(3) {
        0 => lock.release()?,
        1 => lock.acquire(Some(Duration::from_millis(1)))?,
        _ => {}
    }
    Ok(())
}

fn read(_: &mut Random) -> Result<()> {
    let text = fs::read_to_string("/dev/wakelock")?;
    ensure!(text.lines().all(|line| line.split('\t').count() == 18), "a torn table:\n{text}");
    Ok(Kernel::system().sysfs_names().map(drop)?)
}

fn timeouts(random: &mut Random) -> Result<()> {
    const PARAMETER: &str = "/sys/module/rust_wakelock/parameters/timeouts";
    let list = random.pick(&["\n", "s0:1\n", "s1:20,s2:1,s4:5\n"]);
    fs::write(PARAMETER, list)?;
    ensure!(fs::read_to_string(PARAMETER)? == list, "timeouts did not keep {list:?}");
    std::thread::sleep(Duration::from_millis(20));
    Ok(())
}

fn bad_ioctl(random: &mut Random) -> Result<()> {
    let device = File::options().write(true).open("/dev/wakelock")?;
    for _ in 0..20 {
        let size = random.pick(&[0, 8, 16, 32, 40, 4096]);
        let command = random.below(4) << 30 | size << 16 | 0xBD00 | random.below(6);
        let mut words = [0u64; 512].map(|_| random.pick(&[0, 0, 1, 1 << 32, u64::MAX]));
        let argument = random.pick(&[0, 1, usize::MAX, words.as_mut_ptr() as usize]);
        // SAFETY: The only address of ours that the kernel is given is `words`, which is as
        // long as the largest size. No pointer in it is mapped.
        let status = unsafe { libc::ioctl(device.as_raw_fd(), command as _, argument) };
        ensure!(status == -1, "the ioctl {command:#x} was accepted");
    }
    Ok(())
}

/// Without the `wakeup_count` handshake, so that locks do not stop it.
fn suspend(random: &mut Random) -> Result<()> {
    if random.below(10) == 0 {
        match fs::write("/sys/power/state", "mem") {
            Err(error) if error.raw_os_error() == Some(libc::EBUSY) => {}
            other => other?,
        }
    }
    std::thread::sleep(Duration::from_millis(20));
    Ok(())
}
