//! `libsuspend.so`: the C functions of `include/suspend/autosuspend.h`.

mod autosuspend;
mod nodes;

use autosuspend::Autosuspend;
use nodes::Nodes;
use std::ffi::c_int;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread;

// Rust never destroys a static, so these stay valid while the process exits.
static LOOP: OnceLock<Arc<Autosuspend<Nodes>>> = OnceLock::new();
static STARTING: Mutex<()> = Mutex::new(());
/// The process that started the loop, or 0. A child of `fork` has the loop's state, in which any
/// mutex may be locked, and not its thread.
static OWNER: AtomicU32 = AtomicU32::new(0);
static CALLBACK: OnceLock<extern "C" fn(bool)> = OnceLock::new();

/// Starts the loop on first use. A failure is not remembered: sysfs may be mounted later.
fn started() -> io::Result<&'static Autosuspend<Nodes>> {
    if let Some(running) = LOOP.get() {
        return claim_loop().map(|()| &**running);
    }
    wakelock_log::init("libsuspend");
    let autosuspend = Arc::new(Autosuspend::new(Nodes::open(Path::new("/sys/power"))?));
    claim_loop()?;
    let _starting = STARTING.lock().unwrap_or_else(PoisonError::into_inner);
    if LOOP.get().is_none() {
        let for_thread = autosuspend.clone();
        let thread = thread::Builder::new().name("autosuspend".into());
        thread
            .spawn(move || for_thread.run(notify))
            .map_err(|error| io::Error::other(format!("cannot start a thread: {error}")))?;
    }
    Ok(LOOP.get_or_init(|| autosuspend))
}

fn claim_loop() -> io::Result<()> {
    let pid = std::process::id();
    match OWNER.compare_exchange(0, pid, Ordering::SeqCst, Ordering::SeqCst) {
        Err(owner) if owner != pid => Err(io::Error::other(format!(
            "this process is a child of fork, and the loop belongs to process {owner}; call exec \
             first, or fork before the first autosuspend call"
        ))),
        _ => Ok(()),
    }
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
    // This takes no mutex and needs no thread, so a forked child may do it too.
    let autosuspend = LOOP.get().map_or_else(started, |running| Ok(running));
    status("suspend", autosuspend.and_then(Autosuspend::force_suspend))
}

/// Has `callback` called after each attempt of the loop. The first one stays.
#[no_mangle]
pub extern "C" fn autosuspend_set_wakeup_callback(callback: Option<extern "C" fn(bool)>) {
    if callback.is_some_and(|callback| CALLBACK.set(callback).is_err()) {
        wakelock_log::init("libsuspend");
        log::warn!("a wakeup callback is set already, and stays");
    }
}
