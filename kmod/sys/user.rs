// SPDX-License-Identifier: GPL-2.0

//! Structures that may be longer in the caller's version of the header.

use core::mem::size_of;

use kernel::prelude::*;
use kernel::uaccess::UserSliceReader;

use super::compat::user_slice;

/// A reader for the `T` at the start of `size` bytes, by the rules of `copy_struct_from_user()`.
pub(crate) fn struct_reader<T>(address: usize, size: usize) -> Result<UserSliceReader> {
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
    Ok(user_slice(address, size_of::<T>()).reader())
}
