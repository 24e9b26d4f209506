// SPDX-License-Identifier: GPL-2.0

//! What `shims.c` defines. Each function has the contract of the C that it wraps.

// Some of the kernel's structures hold empty ones when lockdep is off; only pointers cross here.
#![allow(improper_ctypes)]

use core::sync::atomic::{AtomicBool, AtomicU32};

use kernel::bindings::{file, kobj_attribute, kobject, kuid_t, pid, spinlock_t, wakeup_source};
use kernel::ffi::{c_char, c_int, c_ulong};
use kernel::types::Opaque;

type Show = unsafe extern "C" fn(*mut kobject, *mut kobj_attribute, *mut c_char) -> isize;
type Store = unsafe extern "C" fn(*mut kobject, *mut kobj_attribute, *const c_char, usize) -> isize;

extern "C" {
    pub(crate) static rust_wakelock_debug: AtomicBool;
    pub(crate) static rust_wakelock_max_names: AtomicU32;
    pub(crate) static rust_wakelock_max_device_locks: AtomicU32;
    pub(crate) static rust_wakelock_idle_seconds: AtomicU32;
    pub(crate) static rust_wakelock_timeouts_lock: Opaque<spinlock_t>;

    pub(crate) fn rust_wakelock_misc_register() -> c_int;
    pub(crate) fn rust_wakelock_misc_deregister();
    pub(crate) fn rust_wakelock_file_is_writable(file: *const file) -> bool;

    pub(crate) fn rust_wakelock_sysfs_create_file(
        dir: *mut kobject,
        attr: *mut kobj_attribute,
        name: *const c_char,
        show: Show,
        store: Store,
    ) -> c_int;
    #[cfg(all(MODULE, not(CONFIG_PM_WAKELOCKS)))]
    pub(crate) fn rust_wakelock_sysfs_root() -> *mut kernel::bindings::kernfs_node;

    /// Also reads the source's two bit fields.
    pub(crate) fn rust_wakelock_source_lock(
        ws: *mut wakeup_source,
        active: &mut bool,
        autosleep: &mut bool,
    ) -> c_ulong;
    pub(crate) fn rust_wakelock_source_unlock(ws: *mut wakeup_source, flags: c_ulong);
    pub(crate) fn rust_wakelock_source_active(ws: *const wakeup_source) -> bool;

    pub(crate) fn rust_wakelock_current_process(euid: &mut kuid_t, comm: &mut [u8; 16])
        -> *mut pid;
    pub(crate) fn rust_wakelock_uid_for_current(uid: kuid_t) -> u32;
    pub(crate) fn rust_wakelock_get_pid(pid: *mut pid);
    pub(crate) fn rust_wakelock_has_live_threads(pid: *mut pid) -> bool;

    pub(crate) fn rust_wakelock_cond_resched();
}
