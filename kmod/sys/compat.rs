// SPDX-License-Identifier: GPL-2.0

//! All that differs between versions of the `kernel` crate.
//!
//! Android's Kleaf passes no flags to `rustc`, so nothing here depends on a `cfg`. Each item is
//! a fallback, which name resolution passes over on a kernel that has the real thing.

use kernel::uaccess::{UserPtr, UserSlice};

/// A string for C. 6.12's `kernel` crate has a `CStr` of its own; later ones extend `core`'s.
pub(super) fn char_ptr(text: &core::ffi::CStr) -> *const kernel::ffi::c_char {
    text.to_bytes_with_nul().as_ptr()
}

/// In 6.12 `UserPtr` is `usize`. Later it is a type with a `from_addr` of its own.
#[allow(dead_code)]
trait FromAddr {
    fn from_addr(address: usize) -> Self;
}

impl FromAddr for usize {
    fn from_addr(address: usize) -> Self {
        address
    }
}

pub(crate) fn user_slice(address: usize, length: usize) -> UserSlice {
    UserSlice::new(UserPtr::from_addr(address), length)
}

/// Puts `transmute::{AsBytes, FromBytes}` in scope for `items`. 6.12 has them in `types`.
macro_rules! with_transmute {
    ($($items:item)*) => {
        #[allow(unused_imports)]
        const _: () = {
            use kernel::types as transmute;
            const _: () = {
                use kernel::*;
                $($items)*
            };
        };
    };
}
pub(crate) use with_transmute;
