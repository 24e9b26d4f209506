// SPDX-License-Identifier: GPL-2.0

//! The functions of `shims.c`. Each has the contract of the macro or inline function it wraps.

// Some of the kernel's structures hold empty ones when lockdep is off; only pointers cross here.
#![allow(improper_ctypes)]

use kernel::bindings::{
    file, inode, kernfs_node, kobj_attribute, kobject, kuid_t, pid, task_struct, wakeup_source,
    work_struct,
};
use kernel::ffi::{c_char, c_int, c_long, c_uint, c_ulong};

/// Room for a `struct miscdevice`; `shims.c` checks that it is enough.
pub(super) type MiscDevice = [u64; 16];

type Show = unsafe extern "C" fn(*mut kobject, *mut kobj_attribute, *mut c_char) -> isize;
type Store = unsafe extern "C" fn(*mut kobject, *mut kobj_attribute, *const c_char, usize) -> isize;

extern "C" {
    pub(super) fn rust_wakelock_debug() -> bool;
    pub(super) fn rust_wakelock_max_names() -> u32;
    pub(super) fn rust_wakelock_max_device_locks() -> u32;
    pub(super) fn rust_wakelock_idle_seconds() -> u32;

    pub(super) fn rust_wakelock_source_lock(ws: *mut wakeup_source) -> c_ulong;
    pub(super) fn rust_wakelock_source_unlock(ws: *mut wakeup_source, flags: c_ulong);
    pub(super) fn rust_wakelock_source_active(ws: *const wakeup_source) -> bool;
    pub(super) fn rust_wakelock_source_autosleep(ws: *const wakeup_source) -> bool;
    pub(super) fn rust_wakelock_jiffies() -> c_ulong;
    pub(super) fn rust_wakelock_udelay(microseconds: c_ulong);

    pub(super) fn rust_wakelock_current_tgid() -> *mut pid;
    pub(super) fn rust_wakelock_current_euid() -> kuid_t;
    pub(super) fn rust_wakelock_uid_for_current(uid: kuid_t) -> u32;
    pub(super) fn rust_wakelock_current_comm(comm: &mut [u8; 16]);
    pub(super) fn rust_wakelock_capable_noaudit(capability: c_int) -> bool;
    pub(super) fn rust_wakelock_get_pid(pid: *mut pid);
    pub(super) fn rust_wakelock_rcu_read_lock();
    pub(super) fn rust_wakelock_rcu_read_unlock();
    pub(super) fn rust_wakelock_live_threads(task: *mut task_struct) -> c_int;

    pub(super) fn rust_wakelock_copy_from_user(to: *mut u8, from: c_ulong, n: c_ulong) -> c_ulong;
    pub(super) fn rust_wakelock_copy_to_user(to: c_ulong, from: *const u8, n: c_ulong) -> c_ulong;

    pub(super) fn rust_wakelock_kernfs_find_and_get(
        dir: *mut kernfs_node,
        name: *const c_char,
    ) -> *mut kernfs_node;
    pub(super) fn rust_wakelock_sysfs_create_file(
        dir: *mut kobject,
        attr: *mut kobj_attribute,
        name: *const c_char,
        show: Show,
        store: Store,
    ) -> c_int;
    pub(super) fn rust_wakelock_sysfs_remove_file(dir: *mut kobject, attr: *mut kobj_attribute);

    pub(super) fn rust_wakelock_misc_register(
        misc: *mut MiscDevice,
        name: *const c_char,
        mode: u16,
        open: unsafe extern "C" fn(*mut inode, *mut file) -> c_int,
        release: unsafe extern "C" fn(*mut inode, *mut file) -> c_int,
        read: unsafe extern "C" fn(*mut file, *mut c_char, usize, *mut i64) -> isize,
        ioctl: unsafe extern "C" fn(*mut file, c_uint, c_ulong) -> c_long,
    ) -> c_int;
    pub(super) fn rust_wakelock_misc_deregister(misc: *mut MiscDevice);
    pub(super) fn rust_wakelock_file_is_writable(file: *const file) -> bool;

    pub(super) fn rust_wakelock_init_work(
        work: *mut work_struct,
        run: unsafe extern "C" fn(*mut work_struct),
    );
    pub(super) fn rust_wakelock_schedule_work(work: *mut work_struct);
}
