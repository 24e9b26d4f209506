//! Calls `libpower.so`, as a C program does.

use std::ffi::{c_char, c_int, c_void, CStr, CString};

use anyhow::{ensure, Result};

pub fn call(request: &str, name: &str) -> Result<()> {
    type Acquire = unsafe extern "C" fn(c_int, *const c_char) -> c_int;
    type Release = unsafe extern "C" fn(*const c_char) -> c_int;
    const PARTIAL_WAKE_LOCK: c_int = 1;
    let id = CString::new(name)?;
    let result = if request == "acquire" {
        let symbol = symbol(c"acquire_wake_lock")?;
        // SAFETY: `power.h` declares the function with this type, and `id` is a C string.
        unsafe {
            std::mem::transmute::<*mut c_void, Acquire>(symbol)(PARTIAL_WAKE_LOCK, id.as_ptr())
        }
    } else {
        let symbol = symbol(c"release_wake_lock")?;
        // SAFETY: as above.
        unsafe { std::mem::transmute::<*mut c_void, Release>(symbol)(id.as_ptr()) }
    };
    ensure!(result == 0, "libpower returned {result}");
    Ok(())
}

fn symbol(name: &CStr) -> Result<*mut c_void> {
    // SAFETY: the name is a C string, and loading our library runs nothing that needs more.
    let library = unsafe { libc::dlopen(c"libpower.so".as_ptr(), libc::RTLD_NOW) };
    ensure!(!library.is_null(), "cannot load libpower.so");
    // SAFETY: the handle is open, and is never closed.
    let symbol = unsafe { libc::dlsym(library, name.as_ptr()) };
    ensure!(!symbol.is_null(), "libpower.so lacks {name:?}");
    Ok(symbol)
}
