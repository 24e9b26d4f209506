//! `mock-stock-hal five|six` answers as Android's own service does on the wire, with that many
//! internal methods and none of our extensions. It suspends nothing, and prints each call.
//! With `half-a-pair` after that, it lists a kernel source whose name is not valid UTF-16.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use suspend_binder::aidl::{BnSystemSuspend, BnWakeLock, ISystemSuspend, IWakeLock};
use suspend_binder::aidl::{SuspendInfo, WakeLockInfo, WakeLockType, WakeupInfo};
use suspend_binder::backend::library::{self, Binder, Parcel, Remotable, StatusCode};
use suspend_binder::{new_binder, AnyBinder, Interface, Result, Status, Strong};

struct Hal;

impl Interface for Hal {}

impl ISystemSuspend for Hal {
    fn acquireWakeLock(&self, _: WakeLockType, name: &str) -> Result<Strong<dyn IWakeLock>> {
        println!("acquire {name}");
        Ok(new_binder!(BnWakeLock, Lock(name.into())))
    }
}

struct Lock(String);

impl Interface for Lock {}

impl IWakeLock for Lock {
    fn release(&self) -> Result<()> {
        println!("release {}", self.0);
        Ok(())
    }
}

struct Internal {
    has_filtered_call: bool,
    enabled: AtomicBool,
}

impl Remotable for Internal {
    fn descriptor() -> &'static str {
        "android.system.suspend.internal.ISuspendControlServiceInternal"
    }

    fn on_transact(&self, code: u32, data: &mut Parcel, reply: &mut Parcel) -> library::Result<()> {
        // The library offers us its own codes first, and answers them in this same reply.
        if code > 6 {
            return Err(StatusCode::UnknownTransaction);
        }
        reply.write(&Status::from(StatusCode::Ok))?;
        match (code, self.has_filtered_call) {
            (1, _) => {
                let _token: AnyBinder = data.read()?;
                println!("enable");
                reply.write(&!self.enabled.swap(true, Ordering::SeqCst))
            }
            (2, _) => reply.write(&true),
            (3, _) => {
                let row = |name: &str| WakeLockInfo {
                    name: name.into(),
                    isActive: true,
                    ..Default::default()
                };
                if std::env::args().nth(2).as_deref() != Some("half-a-pair") {
                    return reply.write(&vec![row("mock")]);
                }
                // After the array's length, and the row's flag, size and name's length.
                let first_name = reply.data_position() + 16;
                reply.write(&vec![
                    WakeLockInfo { isKernelWakelock: true, ..row("ab") },
                    row("mock"),
                ])?;
                reply.set_data_position(first_name);
                reply.write(&0xd83d_0061_u32)
            }
            (4, false) | (5, true) => {
                reply.write(&vec![WakeupInfo { name: "9 rtc".into(), count: 1 }])
            }
            (5, false) | (6, true) => {
                reply.write(&SuspendInfo { suspendAttemptCount: 42, ..Default::default() })
            }
            _ => Err(StatusCode::UnknownTransaction),
        }
    }

    fn on_dump(&self, out: &mut dyn std::io::Write, args: &[String]) -> library::Result<()> {
        // More than a pipe holds.
        Ok(writeln!(out, "{args:?}\n{}", "-".repeat(200_000))?)
    }
}

fn main() -> anyhow::Result<()> {
    suspend_binder::start_thread_pool()?;
    let has_filtered_call = std::env::args().nth(1).as_deref() == Some("six");
    let internal = Binder::new(Internal { has_filtered_call, enabled: AtomicBool::new(false) });
    let services = vec![
        (suspend_binder::INTERNAL_SERVICE.into(), internal.as_binder()),
        (suspend_binder::SUSPEND_SERVICE.into(), new_binder!(BnSystemSuspend, Hal).as_binder()),
    ];
    suspend_binder::publish(services, Duration::from_secs(60))?;
    suspend_binder::join_thread_pool();
    Ok(())
}
