// SPDX-License-Identifier: GPL-2.0

//! A misc device with `read` and `ioctl`.
//!
//! C header: [`include/linux/miscdevice.h`](srctree/include/linux/miscdevice.h)

use core::ffi::CStr;
use core::pin::Pin;

use kernel::bindings::{file, inode};
use kernel::error::to_result;
use kernel::ffi::{c_char, c_int, c_long, c_uint, c_ulong};
use kernel::prelude::{KBox, Result, EINVAL, GFP_KERNEL};
use kernel::types::Opaque;

use super::{compat, length_or_errno, shims};

/// One open file.
pub(crate) trait Descriptor: Send + Sync + Sized + 'static {
    /// What all of the device's files start from.
    type Device: Send + Sync;

    fn open(device: &Self::Device, writable: bool) -> Result<Pin<KBox<Self>>>;
    /// Copies at most `length` bytes from `offset` to the user's `address`, and says how many.
    fn read(&self, offset: usize, address: usize, length: usize) -> Result<usize>;
    /// Serves 32-bit callers too, so `argument` must be a pointer or 0.
    fn ioctl(&self, command: u32, argument: usize) -> Result;
    /// The last call, made when the last descriptor is closed.
    fn close(&self);
}

/// A node in `/dev`. While a file is open, the module cannot be unloaded.
///
/// # Invariants
///
/// The device is registered, and is neither moved nor changed while it is.
pub(crate) struct Registration<T: Descriptor>(KBox<Device<T>>);

/// The `miscdevice` comes first, so a pointer to it is a pointer to the whole.
#[repr(C)]
struct Device<T: Descriptor> {
    raw: Opaque<shims::MiscDevice>,
    shared: T::Device,
}

// SAFETY: Any thread may deregister a device, and drop a `T::Device`.
unsafe impl<T: Descriptor> Send for Registration<T> {}
// SAFETY: A shared `Registration` offers nothing.
unsafe impl<T: Descriptor> Sync for Registration<T> {}

impl<T: Descriptor> Registration<T> {
    /// For the module's `init`. It has room for one device; a second gets `EBUSY`.
    pub(crate) fn register(name: &'static CStr, mode: u16, shared: T::Device) -> Result<Self> {
        let device = KBox::new(
            Device {
                raw: Opaque::uninit(),
                shared,
            },
            GFP_KERNEL,
        )?;
        let raw = core::ptr::from_ref::<Device<T>>(&device).cast_mut().cast();
        // SAFETY: The shim initialises `raw`. On success `device` stays until it is deregistered.
        to_result(unsafe {
            shims::rust_wakelock_misc_register(
                raw,
                compat::char_ptr(name),
                mode,
                Self::open,
                Self::release,
                Self::read,
                Self::ioctl,
            )
        })?;
        // INVARIANT: It was just registered.
        Ok(Self(device))
    }

    /// # Safety
    ///
    /// `file` is being opened by the misc core, which keeps the device registered meanwhile.
    unsafe extern "C" fn open(_: *mut inode, file: *mut file) -> c_int {
        // SAFETY: The misc core has pointed `private_data` at our `miscdevice`.
        let (device, writable) = unsafe {
            (
                &*(*file).private_data.cast::<Device<T>>(),
                shims::rust_wakelock_file_is_writable(file),
            )
        };
        match T::open(&device.shared, writable) {
            Ok(descriptor) => {
                // SAFETY: Nobody else has the file yet. The box is not moved from: `release`
                // drops it in place.
                unsafe {
                    (*file).private_data =
                        KBox::into_raw(Pin::into_inner_unchecked(descriptor)).cast()
                };
                0
            }
            Err(error) => error.to_errno(),
        }
    }

    /// # Safety
    ///
    /// [`Self::open`] succeeded on `file`, and this is the last call on it.
    unsafe extern "C" fn release(_: *mut inode, file: *mut file) -> c_int {
        // SAFETY: `private_data` is the box from `open`, and nothing else uses it now.
        unsafe { KBox::<T>::from_raw((*file).private_data.cast()) }.close();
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
        let (descriptor, position) =
            unsafe { (&*(*file).private_data.cast::<T>(), &mut *position) };
        let offset = usize::try_from(*position).map_err(|_| EINVAL);
        let copied = offset.and_then(|offset| descriptor.read(offset, to as usize, length));
        *position = position.saturating_add(copied.unwrap_or(0) as i64);
        length_or_errno(copied)
    }

    /// # Safety
    ///
    /// `file` is open.
    unsafe extern "C" fn ioctl(file: *mut file, command: c_uint, argument: c_ulong) -> c_long {
        // SAFETY: `private_data` is the box from `open`.
        let descriptor = unsafe { &*(*file).private_data.cast::<T>() };
        length_or_errno(descriptor.ioctl(command, argument).map(|()| 0))
    }
}

impl<T: Descriptor> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: The device is registered. No `open` runs once this returns.
        unsafe { shims::rust_wakelock_misc_deregister(self.0.raw.get()) }
    }
}
