// SPDX-License-Identifier: GPL-2.0

//! All that differs between kernel versions. `compat.mk` sets the `cfg` names.

use kernel::bindings;

/// In early 6.12.y, `wakeup_sources_walk_start()` returns a wild pointer when there is no source.
/// Autosleep registers one for good; without that or the fix, the module must.
pub(super) const WALK_NEEDS_A_SOURCE: bool = !cfg!(any(walk_may_be_empty, CONFIG_PM_AUTOSLEEP));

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

/// A string for C. 6.12's `kernel` crate has a `CStr` of its own; later ones extend `core`'s.
pub(super) fn char_ptr(text: &core::ffi::CStr) -> *const kernel::ffi::c_char {
    text.to_bytes_with_nul().as_ptr()
}
