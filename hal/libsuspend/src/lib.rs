//! `libsuspend.so`: the C functions of `include/suspend/autosuspend.h`.

mod autosuspend;
mod nodes;

use autosuspend::Autosuspend;
use nodes::Nodes;
use std::ffi::c_int;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread;

// Rust never destroys a static, so these stay valid while the process exits.
static LOOP: Mutex<Option<Arc<Autosuspend<Nodes>>>> = Mutex::new(None);
static CALLBACK: OnceLock<extern "C" fn(bool)> = OnceLock::new();

/// Starts the loop on first use. A failure is not remembered: sysfs may be mounted later.
fn started() -> io::Result<Arc<Autosuspend<Nodes>>> {
    let mut slot = LOOP.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(running) = &*slot {
        return Ok(running.clone());
    }
    wakelock_log::init("libsuspend");
    let autosuspend = Arc::new(Autosuspend::new(Nodes::open(Path::new("/sys/power"))?));
    let for_thread = autosuspend.clone();
    thread::Builder::new().name("autosuspend".into()).spawn(move || for_thread.run(notify))?;
    Ok(slot.insert(autosuspend).clone())
}

fn notify(success: bool) {
    if let Some(callback) = CALLBACK.get() {
        callback(success);
    }
}

fn status(action: &str, result: io::Result<()>) -> c_int {
    match result {
        Ok(()) => 0,
        Err(error) => {
            log::error!("cannot {action}: {error}");
            -1
        }
    }
}

/// Lets the system suspend whenever no wakeup source is active.
#[no_mangle]
pub extern "C" fn autosuspend_enable() -> c_int {
    status("enable autosuspend", started().map(|autosuspend| autosuspend.enable()))
}

/// Stops autosuspend, and waits for an attempt in progress and its callback.
#[no_mangle]
pub extern "C" fn autosuspend_disable() -> c_int {
    status("disable autosuspend", started().map(|autosuspend| autosuspend.disable()))
}

/// Suspends now, whatever is held. Android ignores the timeout, and so do we.
#[no_mangle]
pub extern "C" fn autosuspend_force_suspend(_timeout_ms: c_int) -> c_int {
    status("suspend", started().and_then(|autosuspend| autosuspend.force_suspend()))
}

/// Has `callback` called after each attempt of the loop. The first one stays.
#[no_mangle]
pub extern "C" fn autosuspend_set_wakeup_callback(callback: Option<extern "C" fn(bool)>) {
    if callback.is_some_and(|callback| CALLBACK.set(callback).is_err()) {
        wakelock_log::init("libsuspend");
        log::warn!("a wakeup callback is set already, and stays");
    }
}
