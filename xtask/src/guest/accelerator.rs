//! Chooses between KVM and emulation.

use std::env;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{bail, Result};

use super::Guest;
use crate::{cache, Arch};

const KVM: &[&str] = &["-accel", "kvm"];
const EMULATION: &[&str] = &["-accel", "tcg"];
const COUNTING: &[&str] = &["-accel", "tcg", "-icount", "shift=0,sleep=off"];

/// QEMU's options for `guest`, which boots the image `kernel`.
pub fn options(guest: &Guest, kernel: &Path) -> Result<&'static [&'static str]> {
    Ok(match env::var("WAKELOCK_ACCEL").as_deref() {
        _ if guest.counts_instructions => COUNTING,
        _ if guest.kernel.arch() == Arch::Arm64 => EMULATION,
        Ok("tcg") => EMULATION,
        Ok("kvm") => KVM,
        Ok("") | Err(_) if kvm_works(kernel)? => KVM,
        Ok("") | Err(_) => EMULATION,
        Ok(other) => bail!("WAKELOCK_ACCEL is {other:?}; set it to `kvm` or `tcg`"),
    })
}

/// Some virtual machines have a `/dev/kvm` that opens, and then never runs a kernel.
fn kvm_works(kernel: &Path) -> Result<bool> {
    if File::options().read(true).write(true).open("/dev/kvm").is_err() {
        return Ok(false);
    }
    let host = cache::key([fs::read("/proc/version")?]);
    let verdict = cache::remembered(&format!("kvm-{host}"), || {
        // With no root file system, a kernel that runs panics, and that ends QEMU.
        let trial = "--signal=KILL 4 qemu-system-x86_64 -M pc -nodefaults -no-reboot \
                     -display none -nic none -m 512 -append panic=-1 -kernel";
        let mut qemu = Command::new("timeout");
        qemu.args(trial.split_whitespace()).arg(kernel).args(KVM).stderr(Stdio::null());
        let works = qemu.status()?.success();
        if !works {
            eprintln!("KVM did not boot a kernel here, so guests will be emulated");
        }
        Ok(works.to_string())
    })?;
    Ok(verdict == "true")
}
