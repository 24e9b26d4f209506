// SPDX-License-Identifier: GPL-2.0

//! Copies to and from user space, of bytes and of the UAPI's structures.

use core::mem::size_of;
use core::{ptr, slice};

use kernel::prelude::*;

use super::shims;
use crate::uapi;

/// A structure that is only its bytes.
///
/// # Safety
///
/// It has no padding, and every bit pattern is a valid value.
pub(crate) unsafe trait Plain: Default {
    fn bytes(&self) -> &[u8] {
        // SAFETY: Without padding, every byte is initialised.
        unsafe { slice::from_raw_parts(ptr::from_ref(self).cast(), size_of::<Self>()) }
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: Every byte is initialised, and whatever is written leaves a valid value.
        unsafe { slice::from_raw_parts_mut(ptr::from_mut(self).cast(), size_of::<Self>()) }
    }
}

// SAFETY: `repr(C)` integers, whose sizes add up to the size that `uapi` asserts.
unsafe impl Plain for uapi::Name {}
// SAFETY: As above.
unsafe impl Plain for uapi::Acquire {}
// SAFETY: As above.
unsafe impl Plain for uapi::Snapshot {}
// SAFETY: As above.
unsafe impl Plain for uapi::Source {}

pub(crate) fn read(address: usize, to: &mut [u8]) -> Result {
    // SAFETY: `to` is writable for its length; the kernel checks the user's side.
    match unsafe { shims::rust_wakelock_copy_from_user(to.as_mut_ptr(), address, to.len()) } {
        0 => Ok(()),
        _ => Err(EFAULT),
    }
}

pub(crate) fn write(address: usize, from: &[u8]) -> Result {
    // SAFETY: `from` is readable for its length; the kernel checks the user's side.
    match unsafe { shims::rust_wakelock_copy_to_user(address, from.as_ptr(), from.len()) } {
        0 => Ok(()),
        _ => Err(EFAULT),
    }
}

/// Reads a structure that takes `size` bytes in the caller's version of the header.
pub(crate) fn read_struct<T: Plain>(address: usize, size: usize) -> Result<T> {
    let unknown = size.checked_sub(size_of::<T>()).ok_or(EINVAL)?;
    if unknown != 0 {
        let tail = address.checked_add(size_of::<T>()).ok_or(EFAULT)?;
        // SAFETY: It reads only user memory, which it checks.
        match unsafe { kernel::bindings::check_zeroed_user(tail as *const _, unknown) } {
            1.. => {}
            0 => return Err(E2BIG),
            _ => return Err(EFAULT),
        }
    }
    let mut value = T::default();
    read(address, value.bytes_mut())?;
    Ok(value)
}
