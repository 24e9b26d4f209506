//! Clients that take and drop locks at random, each checking the kernel's count of attempts.

use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{ensure, Result};
use suspend_binder::{new_token, Locker};

use crate::{attempts, Interfaces};

const RACERS: u64 = 3;
/// Each racer takes at least one lock for so many attempts.
const ATTEMPTS_A_LOCK: u64 = 20;

pub fn referee(hal: &Interfaces, wanted: u64) -> Result<()> {
    let forced = || assert!(hal.internal.force_suspend().unwrap());
    ensure!(attempts_during(forced) == 1, "the check is blind: it missed a forced suspend");

    let until = (attempts() + wanted).to_string();
    let locks = wanted.div_ceil(ATTEMPTS_A_LOCK).to_string();
    let program = env::current_exe()?;
    let start = |seed: u64| {
        Command::new(&program).args(["racer", &seed.to_string(), &until, &locks]).spawn()
    };
    let racers: Vec<_> = (1..=RACERS).map(start).collect::<Result<_, _>>()?;
    hal.internal.enable_autosuspend(&new_token())?;
    for mut racer in racers {
        ensure!(racer.wait()?.success(), "a racer failed");
    }
    Ok(())
}

fn attempts_during(work: impl FnOnce()) -> u64 {
    let before = attempts();
    work();
    attempts() - before
}

/// Races until the kernel has counted `until` attempts and it has taken `locks` locks, and prints
/// how many it took.
pub fn racer(hal: &Interfaces, mut seed: u64, until: u64, locks: u64) -> Result<()> {
    let mut below = |limit: u64| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 33) % limit
    };
    let locker = Locker::new(hal.suspend.clone());
    let mut taken = 0;
    let mut quickest = Duration::MAX;
    while attempts() < until || taken < locks {
        let started = Instant::now();
        let (name, length) = (format!("race{}", below(2)), Duration::from_micros(below(3000)));
        let hold = || attempts_during(|| thread::sleep(length));
        let began = match below(3) {
            0 => locker.acquire(&name).map(|_lock| hold())?,
            1 => {
                let lock = hal.take(&name)?;
                let began = hold();
                lock.release()?;
                began
            }
            _ => hal.take(&name).map(|_dropped_without_release| hold())?,
        };
        ensure!(began == 0, "{began} attempts began while lock {taken} was held");
        taken += 1;
        // On a slow kernel the racers' locks would overlap, and leave no gap for an attempt.
        quickest = quickest.min(started.elapsed());
        let longest_pause = (quickest * 12).max(Duration::from_millis(80));
        thread::sleep(longest_pause * below(1000) as u32 / 1000);
    }
    println!("{taken}");
    Ok(())
}
