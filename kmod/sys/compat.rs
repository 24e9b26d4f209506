// SPDX-License-Identifier: GPL-2.0

//! All that differs between kernel versions. `compat.mk` sets the `cfg` names.

use kernel::bindings;

/// The node of `/sys` itself.
pub(super) fn sysfs_root() -> *mut bindings::kernfs_node {
    // SAFETY: `/sys/kernel` is made before any driver starts and is never moved or removed, so
    // the way to its parent needs no lock.
    unsafe {
        let kernel = (*bindings::kernel_kobj).sd;
        #[cfg(kernfs_rcu_parent)]
        let root = (*kernel).__parent;
        #[cfg(not(kernfs_rcu_parent))]
        let root = (*kernel).parent;
        root
    }
}

/// C's `THIS_MODULE`, as a constant. The `kernel` crate's is not one in every version.
#[cfg(MODULE)]
pub(super) const THIS_MODULE: *mut bindings::module = {
    extern "C" {
        static mut __this_module: u8;
    }
    core::ptr::addr_of_mut!(__this_module).cast()
};
#[cfg(not(MODULE))]
pub(super) const THIS_MODULE: *mut bindings::module = core::ptr::null_mut();
