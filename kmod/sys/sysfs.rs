// SPDX-License-Identifier: GPL-2.0

//! Directories and read-write files in sysfs.
//!
//! C header: [`include/linux/sysfs.h`](srctree/include/linux/sysfs.h)

use core::ffi::CStr;
use core::ptr::{self, NonNull};
use core::slice;

use kernel::bindings::{self, kobj_attribute, kobject};
use kernel::error::{code, to_result};
use kernel::ffi::c_char;
use kernel::page::PAGE_SIZE;
use kernel::prelude::{KBox, Result, GFP_KERNEL};
use kernel::types::Opaque;

use super::{compat, length_or_errno, shims};

/// A directory. One that we made goes when its last handle does.
///
/// # Invariants
///
/// This owns a reference to a kobject that is in sysfs and whose files are `kobj_attribute`s.
pub(crate) struct Directory(NonNull<kobject>);

// SAFETY: Any thread may use or put a kobject.
unsafe impl Send for Directory {}
// SAFETY: sysfs does its own locking.
unsafe impl Sync for Directory {}

impl Directory {
    /// Makes `/sys/kernel/NAME`.
    pub(crate) fn create_in_kernel(name: &CStr) -> Result<Self> {
        // SAFETY: `name` is copied, and `kernel_kobj` is set before any driver starts.
        let raw = unsafe {
            bindings::kobject_create_and_add(compat::char_ptr(name), bindings::kernel_kobj)
        };
        // INVARIANT: That function returns such a kobject, with one reference.
        NonNull::new(raw).map(Self).ok_or(code::ENOMEM)
    }

    /// `/sys/power`.
    #[cfg(not(any(MODULE, CONFIG_PM_WAKELOCKS)))]
    pub(crate) fn power() -> Result<Self> {
        // SAFETY: `power_kobj` is set before any driver starts, and is never put.
        let raw = unsafe { bindings::kobject_get(bindings::power_kobj) };
        // INVARIANT: `pm_init()` made it with `kobject_create_and_add()`.
        NonNull::new(raw).map(Self).ok_or(code::ENOENT)
    }

    /// `/sys/power`. The kernel does not export `power_kobj`, so a module looks it up by name.
    ///
    /// It is refused if another module has put `wake_lock` or `wake_unlock` there. sysfs would
    /// refuse the duplicate too, but with a stack trace.
    #[cfg(all(MODULE, not(CONFIG_PM_WAKELOCKS)))]
    pub(crate) fn power() -> Result<Self> {
        // SAFETY: Neither the root nor `/sys/power` is ever removed, so their nodes need no
        // reference, and the others are only compared with null, which `kernfs_put` accepts.
        // A directory's `priv` is its kobject.
        let raw = unsafe {
            let find = |parent, name| {
                let node =
                    bindings::kernfs_find_and_get_ns(parent, compat::char_ptr(name), ptr::null());
                bindings::kernfs_put(node);
                NonNull::new(node).map(NonNull::as_ptr)
            };
            let power = find(shims::rust_wakelock_sysfs_root(), c"power").ok_or(code::ENOENT)?;
            if find(power, c"wake_lock").is_some() || find(power, c"wake_unlock").is_some() {
                return Err(code::EEXIST);
            }
            bindings::kobject_get((*power).priv_.cast())
        };
        // INVARIANT: `pm_init()` made it with `kobject_create_and_add()`.
        NonNull::new(raw).map(Self).ok_or(code::ENOENT)
    }
}

impl Clone for Directory {
    fn clone(&self) -> Self {
        // SAFETY: We hold a reference already.
        unsafe { bindings::kobject_get(self.0.as_ptr()) };
        // INVARIANT: The new handle owns the one just taken.
        Self(self.0)
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        // SAFETY: We own the reference.
        unsafe { bindings::kobject_put(self.0.as_ptr()) }
    }
}

/// What a file does.
pub(crate) trait Attribute: Send + Sync + 'static {
    /// Returns how much of `page` it filled.
    fn show(&self, page: &mut [u8]) -> Result<usize>;
    fn store(&self, written: &[u8]) -> Result;
}

/// A file of mode 0644. Dropping it waits for the reads and writes in progress.
///
/// # Invariants
///
/// `node` is a file in `directory`, and is neither moved nor changed while it is.
pub(crate) struct File<T> {
    directory: Directory,
    node: KBox<Node<T>>,
}

/// The attribute comes first, so a pointer to it is a pointer to the whole.
#[repr(C)]
struct Node<T> {
    raw: Opaque<kobj_attribute>,
    attribute: T,
}

// SAFETY: Any thread may remove a file, and drop a `T: Send`.
unsafe impl<T: Send> Send for File<T> {}
// SAFETY: A shared `File` offers nothing.
unsafe impl<T> Sync for File<T> {}

impl<T: Attribute> File<T> {
    pub(crate) fn create(directory: &Directory, name: &'static CStr, attribute: T) -> Result<Self> {
        let node = KBox::new(
            Node {
                raw: Opaque::uninit(),
                attribute,
            },
            GFP_KERNEL,
        )?;
        // SAFETY: The shim initialises `raw`. On success `node` stays until the file is removed.
        to_result(unsafe {
            shims::rust_wakelock_sysfs_create_file(
                directory.0.as_ptr(),
                ptr::from_ref::<Node<T>>(&node).cast_mut().cast(),
                compat::char_ptr(name),
                Self::show,
                Self::store,
            )
        })?;
        // INVARIANT: The file was just made.
        Ok(Self {
            directory: directory.clone(),
            node,
        })
    }

    /// # Safety
    ///
    /// `raw` is in the node of a live `File<T>`, and `page` is a zeroed page for this call alone.
    unsafe extern "C" fn show(
        _: *mut kobject,
        raw: *mut kobj_attribute,
        page: *mut c_char,
    ) -> isize {
        // SAFETY: By this function's contract.
        let (node, page) = unsafe {
            (
                &*raw.cast::<Node<T>>(),
                slice::from_raw_parts_mut(page, PAGE_SIZE),
            )
        };
        length_or_errno(node.attribute.show(page))
    }

    /// # Safety
    ///
    /// `raw` is in the node of a live `File<T>`, and `written` points to `length` bytes.
    unsafe extern "C" fn store(
        _: *mut kobject,
        raw: *mut kobj_attribute,
        written: *const c_char,
        length: usize,
    ) -> isize {
        // SAFETY: By this function's contract.
        let (node, written) = unsafe {
            (
                &*raw.cast::<Node<T>>(),
                slice::from_raw_parts(written, length),
            )
        };
        length_or_errno(node.attribute.store(written).map(|()| length))
    }
}

impl<T> Drop for File<T> {
    fn drop(&mut self) {
        let (directory, raw) = (self.directory.0.as_ptr(), self.node.raw.get());
        // SAFETY: The file is in the directory. No callback runs once this returns.
        unsafe {
            bindings::sysfs_remove_file_ns(directory, ptr::addr_of!((*raw).attr), ptr::null())
        }
    }
}
