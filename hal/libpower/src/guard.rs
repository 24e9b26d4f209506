//! What `wakelock.cpp` needs: a lock as an opaque pointer. No header offers these to users.

use suspend_client::WakeLock;

/// Takes a lock, or returns null.
///
/// # Safety
///
/// `name` is not null, and points to `length` readable bytes.
#[no_mangle]
unsafe extern "C" fn wakelock_rs_guard_new(
    name: *const u8,
    length: usize,
) -> Option<Box<WakeLock>> {
    // SAFETY: the caller promises `length` bytes at `name`.
    let name = unsafe { std::slice::from_raw_parts(name, length) };
    crate::acquire(crate::client()?, name).map(Box::new)
}

/// Releases a lock from `wakelock_rs_guard_new`. Null is fine.
#[no_mangle]
extern "C" fn wakelock_rs_guard_drop(guard: Option<Box<WakeLock>>) {
    drop(guard);
}
