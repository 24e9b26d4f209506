// SPDX-License-Identifier: GPL-2.0

//! Connects the misc device of `shims.c` to [`DeviceFile`].
//!
//! `kernel::miscdevice` came after 6.12, and has no plain `read`.
//!
//! C header: [`include/linux/miscdevice.h`](srctree/include/linux/miscdevice.h)

#![allow(unsafe_code)]

use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering};

use kernel::bindings::{file, file_operations, inode};
use kernel::error::to_result;
use kernel::ffi::{c_char, c_int, c_long, c_uint, c_ulong};
use kernel::prelude::{KBox, Pin, Result, EBUSY, EINVAL, GFP_KERNEL};

use crate::device::DeviceFile;
use crate::sys::compat::user_slice;
use crate::sys::{length_or_errno, shims};
use crate::table::Table;

#[repr(transparent)]
struct Operations(file_operations);

// SAFETY: It is never changed.
unsafe impl Sync for Operations {}

#[export_name = "rust_wakelock_fops"]
static OPERATIONS: Operations = Operations(
    // SAFETY: Zero is valid for each field, and only the address of `__this_module` is taken.
    unsafe {
        file_operations {
            #[cfg(MODULE)]
            owner: ptr::addr_of!(kernel::bindings::__this_module).cast_mut(),
            open: Some(open),
            release: Some(release),
            read: Some(read),
            unlocked_ioctl: Some(ioctl),
            // Wherever Rust and 32-bit programs meet, their pointers need no conversion.
            compat_ioctl: Some(ioctl),
            ..core::mem::zeroed()
        }
    },
);

/// What new files start from. It is valid while the device is registered.
static TABLE: AtomicPtr<Table> = AtomicPtr::new(ptr::null_mut());

/// `/dev/wakelock`. While a file is open, the module cannot be unloaded.
///
/// # Invariants
///
/// The device is registered, and [`TABLE`] points to `_table`.
pub(crate) struct Registration {
    _table: KBox<Table>,
}

impl Registration {
    /// There is one device; a second call gets `EBUSY`.
    pub(crate) fn new(table: Table) -> Result<Self> {
        let table = KBox::new(table, GFP_KERNEL)?;
        let raw = ptr::from_ref::<Table>(&table).cast_mut();
        TABLE
            .compare_exchange(ptr::null_mut(), raw, Ordering::Release, Ordering::Relaxed)
            .map_err(|_| EBUSY)?;
        // SAFETY: Only the first caller gets here, so the device is not registered yet.
        to_result(unsafe { shims::rust_wakelock_misc_register() })?;
        // INVARIANT: Both were just done.
        Ok(Self { _table: table })
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: The device is registered. No `open` runs once this returns.
        unsafe { shims::rust_wakelock_misc_deregister() }
    }
}

/// # Safety
///
/// `file` is being opened by the misc core, which keeps the device registered meanwhile.
unsafe extern "C" fn open(_: *mut inode, file: *mut file) -> c_int {
    // SAFETY: The device is registered, so `TABLE` is valid. Nobody else has the file yet.
    let (table, writable) = unsafe {
        (
            &*TABLE.load(Ordering::Acquire),
            shims::rust_wakelock_file_is_writable(file),
        )
    };
    match DeviceFile::open(table.clone(), writable) {
        Ok(ours) => {
            // SAFETY: Nobody else has the file yet. The box is not moved from: `release` drops
            // it in place.
            unsafe {
                (*file).private_data = KBox::into_raw(Pin::into_inner_unchecked(ours)).cast()
            };
            0
        }
        Err(error) => error.to_errno(),
    }
}

/// # Safety
///
/// [`open`] succeeded on `file`, and this is the last call on it.
unsafe extern "C" fn release(_: *mut inode, file: *mut file) -> c_int {
    // SAFETY: `private_data` is the box from `open`, and nothing else uses it now.
    unsafe { KBox::<DeviceFile>::from_raw((*file).private_data.cast()) }.close();
    0
}

/// # Safety
///
/// `file` is open, and `position` is valid and for this call alone.
unsafe extern "C" fn read(
    file: *mut file,
    to: *mut c_char,
    length: usize,
    position: *mut i64,
) -> isize {
    // SAFETY: By this function's contract; `private_data` is the box from `open`.
    let (ours, position) = unsafe { (&*(*file).private_data.cast::<DeviceFile>(), &mut *position) };
    let offset = usize::try_from(*position).map_err(|_| EINVAL);
    let to = user_slice(to as usize, length).writer();
    let copied = offset.and_then(|offset| ours.read(offset, to));
    *position = position.saturating_add(copied.unwrap_or(0) as i64);
    length_or_errno(copied)
}

/// # Safety
///
/// `file` is open.
unsafe extern "C" fn ioctl(file: *mut file, command: c_uint, argument: c_ulong) -> c_long {
    // SAFETY: `private_data` is the box from `open`.
    let ours = unsafe { &*(*file).private_data.cast::<DeviceFile>() };
    length_or_errno(ours.ioctl(command, argument).map(|()| 0))
}
