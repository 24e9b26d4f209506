//! The `dumpsys power` text.

use crate::device::*;
use power_core::*;

#[test]
fn the_dump_has_androids_lines() {
    let mut device = Device::new();
    device.acquire(1, Level::Partial);
    device.wait(62_003);
    device.send(Event::DeviceIdle(true));
    let waking = LockRequest { acquire_causes_wakeup: true, ..request(Level::ScreenDim) };
    device.send(Event::Acquire(id(2), waking));
    let text = dump(&device.status()).to_string();
    for line in [
        "POWER MANAGER (dumpsys power)",
        "  mWakefulness=Awake",
        "  mLastSleepReason=timeout",
        "  mDeviceIdleMode=true",
        "  mHoldingDisplaySuspendBlocker=true",
        "Screen off timeout: 60000 ms",
        "Wake Locks: size=2",
        "  PARTIAL_WAKE_LOCK              'tag' DISABLED ACQ=-1m2s3ms (uid=10001 pid=42)",
        "  SCREEN_DIM_WAKE_LOCK           'tag' ACQUIRE_CAUSES_WAKEUP ACQ=-0ms (uid=10001 pid=42)",
        "Suspend Blockers: size=5",
        "  PowerManagerService.WakeLocks: ref count=1",
        "  PowerManagerService.Broadcasts: ref count=0",
        "Display Power: state=ON",
    ] {
        assert!(text.lines().any(|found| found == line), "{line:?} is not in:\n{text}");
    }
}
