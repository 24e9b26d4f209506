//! `libpower.so`: the C functions of `include/hardware_legacy/power.h`.

mod guard;

// See build.rs.
#[cfg(not(soong))]
include!(concat!(env!("OUT_DIR"), "/placeholders.rs"));

use std::collections::BTreeMap;
use std::ffi::{c_char, c_int, CStr};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use suspend_client::{Client, WakeLock};

// Rust never destroys a static, so these stay valid while the process exits.
static CLIENT: OnceLock<Client> = OnceLock::new();
/// Keyed by bytes: two ids that are not UTF-8 may be shown alike, and are still two locks.
static HELD: Mutex<BTreeMap<Box<[u8]>, WakeLock>> = Mutex::new(BTreeMap::new());

fn held() -> MutexGuard<'static, BTreeMap<Box<[u8]>, WakeLock>> {
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits for the HAL the first time. A failure is not remembered.
fn client() -> Option<&'static Client> {
    // First, because a forked child must not wait for anything that its parent had locked.
    let client = suspend_client::claim_process().and_then(|()| match CLIENT.get() {
        Some(client) => Ok(client),
        None => {
            wakelock_log::init_with_level("libpower", log::LevelFilter::Warn);
            Client::wait().map(|client| CLIENT.get_or_init(|| client))
        }
    });
    client.inspect_err(|error| log::error!("no wake locks: {error}")).ok()
}

fn acquire(client: &Client, name: &[u8]) -> Option<WakeLock> {
    let name = String::from_utf8_lossy(name);
    client.acquire(&name).inspect_err(|error| log::error!("no wake lock {name:?}: {error}")).ok()
}

/// # Safety
///
/// `id` is null, or a C string that lives for `'a`.
unsafe fn bytes<'a>(id: *const c_char) -> Option<&'a [u8]> {
    if id.is_null() {
        wakelock_log::init_with_level("libpower", log::LevelFilter::Warn);
        log::error!("a wake lock's id is NULL; pass a string");
        return None;
    }
    // SAFETY: it is not null, so the caller promises a C string.
    Some(unsafe { CStr::from_ptr(id) }.to_bytes())
}

/// Keeps the system awake until `id` is released. Returns 0, also if it was held already, or -1.
///
/// # Safety
///
/// `id` is null or a C string.
#[no_mangle]
pub unsafe extern "C" fn acquire_wake_lock(_lock: c_int, id: *const c_char) -> c_int {
    // SAFETY: the caller promises null or a C string, and it is not kept.
    let Some(id) = (unsafe { bytes(id) }) else { return -1 };
    let Some(client) = client() else { return -1 };
    // Locked throughout, so that a second thread with this id returns only once it is held.
    let mut held = held();
    if !held.contains_key(id) {
        let Some(lock) = acquire(client, id) else { return -1 };
        held.insert(id.into(), lock);
    }
    0
}

/// Releases `id`. Returns 0, or -1 if it was not held.
///
/// # Safety
///
/// `id` is null or a C string.
#[no_mangle]
pub unsafe extern "C" fn release_wake_lock(id: *const c_char) -> c_int {
    // SAFETY: the caller promises null or a C string, and it is not kept.
    let Some(id) = (unsafe { bytes(id) }) else { return -1 };
    // What a forked child finds in `HELD` is its parent's. A process that has taken nothing yet
    // is not claimed, so that it may still fork a daemon.
    if CLIENT.get().is_none() || suspend_client::claim_process().is_err() {
        return -1;
    }
    let lock = held().remove(id);
    lock.map_or(-1, |_| 0)
}
