//! Chooses between KVM and emulation.

use std::env;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{bail, Result};

use super::{clock, Guest};
use crate::{cache, Arch};

/// What runs the guest's instructions.
#[derive(Clone, Copy)]
pub enum Accelerator {
    Kvm,
    Emulation,
    /// Emulation in which each instruction takes a nanosecond.
    Counting,
}

impl Accelerator {
    /// The one for `guest`, which boots the image `kernel`.
    pub fn choose(guest: &Guest, kernel: &Path) -> Result<Self> {
        Ok(match env::var("WAKELOCK_ACCEL").as_deref() {
            _ if guest.counts_instructions => Self::Counting,
            _ if guest.kernel.arch() == Arch::Arm64 => Self::Emulation,
            Ok("tcg") => Self::Emulation,
            Ok("kvm") => Self::Kvm,
            Ok("") | Err(_) if kvm_works(kernel)? => Self::Kvm,
            Ok("") | Err(_) => Self::Emulation,
            Ok(other) => bail!("WAKELOCK_ACCEL is {other:?}; set it to `kvm` or `tcg`"),
        })
    }

    pub fn qemu_options(self) -> &'static [&'static str] {
        match self {
            Self::Kvm => &["-accel", "kvm"],
            Self::Emulation => &["-accel", "tcg"],
            Self::Counting => &["-accel", "tcg", "-icount", "shift=0,sleep=off"],
        }
    }

    /// The kernel arguments that make the guest keep true time.
    pub fn clock_args(self, arch: Arch) -> String {
        match (self, arch) {
            (Self::Kvm, _) | (_, Arch::Arm64) => String::new(),
            (Self::Emulation, Arch::X86_64) => clock::emulated().to_owned(),
            (Self::Counting, Arch::X86_64) => clock::counting(),
        }
    }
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
        qemu.args(trial.split_whitespace()).arg(kernel).stderr(Stdio::null());
        qemu.args(Accelerator::Kvm.qemu_options());
        let works = qemu.status()?.success();
        if !works {
            eprintln!("KVM did not boot a kernel here, so guests will be emulated");
        }
        Ok(works.to_string())
    })?;
    Ok(verdict == "true")
}
