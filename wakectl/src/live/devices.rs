//! Traces wakeup sources and interrupts to devices, and reads the RTC's alarm.

use crate::capture;
use crate::context::Root;
use crate::model::Snapshot;
use std::fs;
use std::path::{Path, PathBuf};

pub fn trace(root: &Root, snapshot: &mut Snapshot) {
    let kernel = &mut snapshot.kernel;
    kernel.rtc_alarm_in_ms = rtc_alarm_in_ms(root);
    // Only a device that has slept or tried to has anything to trace.
    if snapshot.counters.as_ref().is_some_and(|counters| counters.attempts() == 0) {
        return;
    }
    let table = root.read("/proc/interrupts").unwrap_or_default();
    kernel.interrupts = table.lines().filter_map(capture::interrupt).collect();
    for source in entries(&root.path("/sys/class/wakeup")) {
        let Ok(device) = fs::canonicalize(source.join("device")) else { continue };
        let Some(switch) = switch(root, &device) else { continue };
        let Ok(name) = fs::read(source.join("name")) else { continue };
        let name = String::from_utf8_lossy(&name);
        let (irqs, labels) = (irqs(&device), labels(&device));
        for (irq, interrupt) in &mut kernel.interrupts {
            let mut handlers = interrupt.name.split([',', ' ']);
            if irqs.contains(irq) || handlers.any(|handler| labels.iter().any(|l| l == handler)) {
                interrupt.wakeup_switch.get_or_insert_with(|| switch.clone());
            }
        }
        kernel.rtc_sources.extend(device.join("rtc").exists().then(|| name.trim().to_owned()));
        kernel.wakeup_switches.insert(name.trim().to_owned(), switch);
    }
}

fn entries(directory: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn file_name(path: &Path) -> Option<String> {
    Some(path.file_name()?.to_str()?.to_owned())
}

/// The path of the device's switch as the user would type it, if the switch is on.
fn switch(root: &Root, device: &Path) -> Option<String> {
    let switch = device.join("power/wakeup");
    fs::read_to_string(&switch).ok().filter(|state| state.trim() == "enabled")?;
    let inside = switch.strip_prefix(fs::canonicalize(root.directory()).ok()?).ok()?;
    Some(format!("/{}", inside.display()))
}

/// The interrupts that the device's bus says it has.
fn irqs(device: &Path) -> Vec<u32> {
    let text = |file| fs::read_to_string(device.join(file)).unwrap_or_default();
    let resources = text("resources");
    let listed = resources.lines().filter_map(|line| line.strip_prefix("irq ")).map(str::to_owned);
    let messaged = entries(&device.join("msi_irqs")).filter_map(|path| file_name(&path));
    let all = listed.chain(messaged).chain([text("irq")]);
    all.filter_map(|irq| irq.trim().parse().ok()).filter(|&irq| irq != 0).collect()
}

/// The names that a driver may give its handler: the device's, its own, or its RTC's.
fn labels(device: &Path) -> Vec<String> {
    let driver = fs::read_link(device.join("driver")).ok();
    let paths = [device.to_owned()].into_iter().chain(driver).chain(entries(&device.join("rtc")));
    paths.filter_map(|path| file_name(&path)).collect()
}

fn rtc_alarm_in_ms(root: &Root) -> Option<u64> {
    let due = entries(&root.path("/sys/class/rtc")).filter_map(|rtc| {
        let seconds = |file| fs::read_to_string(rtc.join(file)).ok()?.trim().parse::<u64>().ok();
        seconds("wakealarm")?.checked_sub(seconds("since_epoch")?)?.checked_mul(1000)
    });
    due.min()
}
