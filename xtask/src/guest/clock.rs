//! Tells an emulated PC how fast its clock runs.
//!
//! Linux measures its time-stamp counter (TSC) and its delay loop against a timer while it boots.
//! If the host runs something else just then, the result can be wrong by a factor of ten. KVM and
//! arm64 need nothing from here: `kvm-clock` and the generic timer state their own rates.

use std::arch::x86_64::_rdtsc;
use std::fs;
use std::sync::LazyLock;
use std::thread;
use std::time::{Duration, Instant};

/// The guest kernels' `CONFIG_HZ`.
const TICKS_A_SECOND: u64 = 250;
/// While QEMU counts instructions, the TSC counts them too, and each takes a nanosecond.
const COUNTING_KHZ: u64 = 1_000_000;

/// The kernel arguments under emulation, where the guest reads the host's own TSC.
pub fn emulated() -> &'static str {
    static ARGS: LazyLock<String> = LazyLock::new(|| args(host_khz(), host_tsc_is_steady()));
    &ARGS
}

/// The kernel arguments while QEMU counts instructions.
pub fn counting() -> String {
    args(COUNTING_KHZ, true)
}

/// `tsc=reliable` stops the watchdog, which takes a stall of the host for a fault of the TSC, and
/// `tsc=unstable` keeps time by the HPET. `no_timer_check` skips a test that a stall would fail.
fn args(khz: u64, is_steady: bool) -> String {
    let trust = if is_steady { "reliable" } else { "unstable" };
    let loops_a_tick = khz * 1000 / TICKS_A_SECOND;
    format!("tsc_early_khz={khz} tsc={trust} lpj={loops_a_tick} no_timer_check")
}

fn host_tsc_is_steady() -> bool {
    let cpus = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    ["constant_tsc", "nonstop_tsc"].iter().all(|flag| cpus.contains(flag))
}

fn host_khz() -> u64 {
    let (start, start_cycles) = read_both_clocks();
    thread::sleep(Duration::from_millis(50));
    let (end, end_cycles) = read_both_clocks();
    (end_cycles.wrapping_sub(start_cycles) as f64 / (end - start).as_secs_f64() / 1000.0) as u64
}

/// The time and the TSC at one moment: of many readings, the one that was interrupted least.
fn read_both_clocks() -> (Instant, u64) {
    let read = |_| {
        let before = Instant::now();
        // SAFETY: every x86-64 processor has this instruction, and it touches no memory.
        let cycles = unsafe { _rdtsc() };
        (before.elapsed(), before, cycles)
    };
    let (_, time, cycles) = (0..100).map(read).min().expect("there are readings");
    (time, cycles)
}
