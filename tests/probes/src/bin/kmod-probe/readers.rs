//! What readers may cost those who take locks, and what they read.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Read;
use std::mem::MaybeUninit;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::thread;
use std::time::Duration;

use anyhow::{ensure, Result};
use wakelock_kernel::{Kernel, SysfsLocks};

/// Reads in each way that there is, until it is killed.
pub fn read_for_ever() -> Result<()> {
    let kernel = Kernel::system();
    let mut text = [0; 4096];
    println!("reading");
    loop {
        kernel.module_snapshot()?;
        fs::read(Path::new(crate::OURS).join("wake_unlock"))?;
        File::open("/dev/wakelock")?.read_exact(&mut text)?;
    }
}

/// Prints how often this process had to sleep while it took and released locks.
pub fn count_stalls() -> Result<()> {
    let locks = SysfsLocks::open(Path::new(crate::OURS))?;
    // Opening is left out: the misc core has one mutex for the opening of all its devices.
    let file = Kernel::system().device_lock("taker")?;
    let take_and_release = || {
        file.acquire(None)?;
        file.release()?;
        locks.lock("taker", None)?;
        locks.unlock("taker")
    };
    take_and_release()?;
    let mut stalls = 0;
    for _ in 0..200 {
        // The reader runs meanwhile, and is preempted wherever it has got to.
        thread::sleep(Duration::from_millis(2));
        let before = sleeps();
        take_and_release()?;
        stalls += sleeps() - before;
    }
    println!("{stalls} stalls");
    Ok(())
}

fn sleeps() -> i64 {
    let mut usage = MaybeUninit::<libc::rusage>::zeroed();
    // SAFETY: The kernel writes one `rusage`, and zeroes are a valid one too.
    unsafe {
        libc::getrusage(libc::RUSAGE_SELF, usage.as_mut_ptr());
        usage.assume_init().ru_nvcsw
    }
}

/// Prints the kilobytes that a file keeps in the kernel after a read of one byte.
pub fn measure_pinned_memory() -> Result<()> {
    const FILES: i64 = 200;
    let free = || {
        let info = fs::read_to_string("/proc/meminfo")?;
        let kilobytes = info.split_whitespace().skip_while(|word| *word != "MemFree:").nth(1);
        anyhow::Ok(kilobytes.unwrap_or_default().parse::<i64>()?)
    };
    let before = free()?;
    let mut files = Vec::new();
    for _ in 0..FILES {
        let mut file = File::open("/dev/wakelock")?;
        file.read_exact(&mut [0])?;
        files.push(file);
    }
    println!("{}", (before - free()?) / FILES);
    Ok(())
}

/// The text is the same however it is read, and whatever comes and goes meanwhile.
///
/// Expects many idle names, and nothing else that changes.
pub fn check_text() -> Result<()> {
    let kernel = Kernel::system();
    let mut file = File::open("/dev/wakelock")?;
    let mut whole = vec![0; 1 << 20];
    let length = file.read_at(&mut whole, 0)?;
    let whole = std::str::from_utf8(&whole[..length])?;
    let sources = kernel.module_snapshot()?.sources.len();
    ensure!(whole.lines().count() == sources + 1, "one read did not give {sources} sources");
    for offset in [length / 2, 7, length - 100] {
        let mut part = [0; 100];
        file.read_exact_at(&mut part, offset as u64)?;
        ensure!(part == whole.as_bytes()[offset..][..100], "wrong text at offset {offset}");
    }

    let (mut text, mut newcomers) = (String::new(), Vec::new());
    while (&mut file).take(3001).read_to_string(&mut text)? != 0 {
        newcomers.push(kernel.device_lock(format!("newcomer{}", newcomers.len()))?);
    }
    let lines: Vec<_> = text.lines().filter(|line| !line.starts_with("newcomer")).collect();
    let is_same = BTreeSet::from_iter(lines.iter().copied()) == whole.lines().collect();
    ensure!(is_same && lines.len() == sources + 1, "lines were lost or repeated");
    Ok(())
}
