// SPDX-License-Identifier: GPL-2.0

//! Directories and read-write files in sysfs.
//!
//! C header: [`include/linux/sysfs.h`](srctree/include/linux/sysfs.h)

use core::ffi::CStr;
use core::ptr::NonNull;
use core::slice;

use kernel::bindings::{self, kobj_attribute, kobject};
use kernel::error::to_result;
use kernel::ffi::c_char;
use kernel::page::PAGE_SIZE;
use kernel::prelude::{KBox, Result, ENOENT, ENOMEM, GFP_KERNEL};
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
        NonNull::new(raw).map(Self).ok_or(ENOMEM)
    }

    /// Finds `/sys/power`. The kernel does not export its kobject, so it is looked up by name.
    pub(crate) fn power() -> Result<Self> {
        // SAFETY: The root is never freed. A directory's `priv` is its kobject, and this one
        // is never removed. The node is put once.
        unsafe {
            let node = shims::rust_wakelock_kernfs_find_and_get(
                compat::sysfs_root(),
                compat::char_ptr(c"power"),
            );
            let node = NonNull::new(node).ok_or(ENOENT)?.as_ptr();
            let raw = bindings::kobject_get((*node).priv_.cast());
            bindings::kernfs_put(node);
            // INVARIANT: `pm_init()` made it with `kobject_create_and_add()`.
            NonNull::new(raw).map(Self).ok_or(ENOENT)
        }
    }

    pub(crate) fn contains(&self, name: &CStr) -> bool {
        // SAFETY: The kobject is in sysfs, so it has a node. `kernfs_put` accepts null.
        unsafe {
            let node = shims::rust_wakelock_kernfs_find_and_get(
                (*self.0.as_ptr()).sd,
                compat::char_ptr(name),
            );
            bindings::kernfs_put(node);
            !node.is_null()
        }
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
                core::ptr::from_ref::<Node<T>>(&node).cast_mut().cast(),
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
        // SAFETY: The file is in the directory. No callback runs once this returns.
        unsafe {
            shims::rust_wakelock_sysfs_remove_file(self.directory.0.as_ptr(), self.node.raw.get())
        }
    }
}
