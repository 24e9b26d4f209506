//! The suspend service's entry point for `main.c`.

use std::ffi::{c_char, c_int, CStr, OsStr};
use std::os::unix::ffi::OsStrExt;

/// Runs the service. Under a C `main` on bionic, `std::env::args` is empty, so they are passed in.
///
/// # Safety
///
/// `argv` points to `argc` strings that end in a NUL and outlive the call.
#[no_mangle]
pub unsafe extern "C" fn suspend_hal_main(argc: c_int, argv: *const *const c_char) -> c_int {
    let arguments = (0..usize::try_from(argc).unwrap_or(0)).map(|index| {
        // SAFETY: `index` is below `argc`, so the caller promises a string there.
        let argument = unsafe { CStr::from_ptr(*argv.add(index)) };
        OsStr::from_bytes(argument.to_bytes()).to_owned()
    });
    suspend_hal::run(arguments).into()
}
