//! The kernel's wakeup sources, counters and settings.

use super::{record, Gap};
use crate::capture;
use crate::context::Root;
use crate::duration::millis;
use crate::model::{Details, Layer, Lock, Snapshot, Source, SuspendCounters};
use nix::time::{clock_gettime, ClockId};
use std::fs::{self, File};
use std::io::ErrorKind;
use wakelock_kernel::{Kernel, Origin, Timeouts};

pub fn read(root: &Root, snapshot: &mut Snapshot, details: &mut Details) {
    let clock = |id| clock_gettime(id).ok().map(|time| millis(time.into()));
    if root.is_system() {
        snapshot.awake_ms = clock(ClockId::CLOCK_MONOTONIC);
        snapshot.boottime_ms = clock(ClockId::CLOCK_BOOTTIME);
    }
    let sources = wakeup_sources(root, &mut snapshot.warnings, details);
    snapshot.locks = record(snapshot, Source::WakeupSources, sources).unwrap_or_default();
    snapshot.counters = record(snapshot, Source::SuspendStats, counters(root));

    let kernel = &mut snapshot.kernel;
    kernel.sleep_states = match root.read("/sys/power/state") {
        Ok(states) => Some(states.split_whitespace().map(str::to_owned).collect()),
        // With sysfs there and this node not, the kernel was built without it.
        Err(error) if error.kind() == ErrorKind::NotFound => {
            root.path("/sys/kernel").exists().then(Vec::new)
        }
        Err(_) => None,
    };
    kernel.autosleep = match root.read(crate::nodes::AUTOSLEEP) {
        Ok(state) => Some(state != "off"),
        Err(error) => (error.kind() == ErrorKind::NotFound).then_some(false),
    };
    kernel.cable = cable(root);
    kernel.last_wakeup_irq =
        root.read("/sys/power/pm_wakeup_irq").ok().and_then(|n| n.parse().ok());
    if kernel.last_wakeup_irq.is_some() {
        let table = root.read("/proc/interrupts").unwrap_or_default();
        kernel.interrupts = table.lines().filter_map(capture::interrupt).collect();
    }
}

fn wakeup_sources(
    root: &Root,
    warnings: &mut Vec<String>,
    details: &mut Details,
) -> Result<Vec<Lock>, Gap> {
    let kernel = Kernel::at(root.directory());
    let timeouts = kernel.timeouts().ok();
    details.timeout_entries = timeouts.as_ref().map(|timeouts| timeouts.iter().count());
    match kernel.snapshot() {
        Ok(mut found) => {
            // Until the layers are resolved, only the module's locks are known to be sysfs locks.
            let caps: Vec<_> =
                found.sources.iter().map(|source| cap_ms(source, timeouts.as_ref())).collect();
            details.has_two_drivers = found.origin == Origin::Module
                && found
                    .sources
                    .iter()
                    .any(|source| source.layer == wakelock_kernel::Layer::Unknown);
            kernel.resolve_layers(&mut found);
            let garbled = found
                .sources
                .iter()
                .filter(|it| it.active && std::str::from_utf8(&it.name).is_err());
            details.system.raw_names =
                garbled.map(|it| (it.name_lossy().into_owned(), it.name.clone())).collect();
            if let Some(first) = found.unreadable.first() {
                let (count, path) = (found.unreadable.len(), first.path.display());
                warnings
                    .push(format!("wakeup sources not read: {count} ({path}: {})", first.cause));
            }
            let sources = found.sources.iter().zip(caps);
            Ok(sources.map(|(source, cap_ms)| Lock { cap_ms, ..lock(source) }).collect())
        }
        // Kernels before 5.4 have only the table in debugfs.
        Err(error) => {
            debugfs(root, "wakeup_sources").map(|s| s.locks).ok_or(Gap::unreadable(error))
        }
    }
}

fn cap_ms(source: &wakelock_kernel::Source, timeouts: Option<&Timeouts>) -> Option<u64> {
    let timeouts = timeouts.filter(|_| source.layer == wakelock_kernel::Layer::Sysfs);
    timeouts?.get(&source.name).map(millis)
}

fn lock(source: &wakelock_kernel::Source) -> Lock {
    let layer = match source.layer {
        wakelock_kernel::Layer::Unknown => Layer::Kernel,
        wakelock_kernel::Layer::Driver => Layer::Driver,
        wakelock_kernel::Layer::Sysfs => Layer::Sysfs,
        wakelock_kernel::Layer::Device => Layer::Device,
    };
    let owner = source.owner.as_ref();
    Lock {
        active: source.active,
        // 0 stands for a process outside the reader's namespace.
        pid: owner.map(|owner| owner.pid).filter(|&pid| pid != 0),
        uid: owner.map(|owner| owner.uid),
        comm: owner.map(|owner| owner.command().into_owned()),
        owner_alive: owner.map(|owner| owner.alive),
        count: Some(source.active_count),
        active_ms: Some(millis(source.active_time)),
        total_ms: Some(millis(source.total_time)),
        max_ms: Some(millis(source.max_time)),
        last_change_ms: Some(millis(source.last_change)),
        event_count: Some(source.event_count),
        wakeup_count: Some(source.wakeup_count),
        expires_in_ms: Lock::real_timeout(source.expires_in.map(millis)),
        ..Lock::new(source.name_lossy(), layer)
    }
}

fn counters(root: &Root) -> Result<SuspendCounters, Gap> {
    capture::counters(|key| root.read(format!("/sys/power/suspend_stats/{key}")).ok())
        .or_else(|| debugfs(root, "suspend_stats")?.counters)
        .ok_or_else(|| Gap::unreadable("cannot read /sys/power/suspend_stats"))
}

fn debugfs(root: &Root, file: &str) -> Option<Snapshot> {
    let input = File::open(root.path("/sys/kernel/debug").join(file)).ok()?;
    let mut reader = capture::Reader::default();
    reader.text(file, input).ok()?.then(|| reader.finish())
}

/// Whether a supply other than a battery is online; `None` if the device has none.
fn cable(root: &Root) -> Option<bool> {
    let supplies = fs::read_dir(root.path("/sys/class/power_supply")).ok()?.flatten();
    let online = supplies.filter_map(|supply| {
        let read = |file| fs::read_to_string(supply.path().join(file)).ok();
        read("type").filter(|kind| !matches!(kind.trim(), "Battery" | "BMS"))?;
        Some(read("online")?.trim() != "0")
    });
    online.max()
}
