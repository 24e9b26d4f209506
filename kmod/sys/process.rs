// SPDX-License-Identifier: GPL-2.0

//! Who is calling, what they may do, and whether an earlier caller still lives.

use core::ptr::NonNull;

use kernel::bindings;
use kernel::prelude::*;

use super::shims;

/// Fails unless the caller may take locks.
pub(crate) fn require_block_suspend() -> Result {
    // SAFETY: The capability is a valid one.
    match unsafe { bindings::capable(bindings::CAP_BLOCK_SUSPEND as i32) } {
        true => Ok(()),
        false => Err(EPERM),
    }
}

/// Whether the caller may take locks, or inspect any process. A refusal is not audited.
pub(crate) fn is_privileged() -> bool {
    [bindings::CAP_BLOCK_SUSPEND, bindings::CAP_SYS_PTRACE]
        .into_iter()
        // SAFETY: The capability is a valid one.
        .any(|capability| unsafe { shims::rust_wakelock_capable_noaudit(capability as i32) })
}

/// The command name of the calling process (not thread), padded with NULs.
pub(crate) fn current_comm() -> [u8; 16] {
    let mut comm = [0; 16];
    // SAFETY: It writes 16 bytes.
    unsafe { shims::rust_wakelock_current_comm(&mut comm) };
    comm
}

/// A user, in no namespace's terms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct User(u32);

impl User {
    pub(crate) fn current() -> Self {
        // SAFETY: Reads the caller's own credentials.
        Self(unsafe { shims::rust_wakelock_current_euid() }.val)
    }

    /// The uid in the caller's namespace.
    pub(crate) fn uid(self) -> u32 {
        // SAFETY: Any value can be looked up.
        unsafe { shims::rust_wakelock_uid_for_current(bindings::kuid_t { val: self.0 }) }
    }
}

/// One process, never to be confused with a later one that has its number.
///
/// # Invariants
///
/// This owns a reference to the `struct pid`.
#[derive(PartialEq, Eq)]
pub(crate) struct Process(NonNull<bindings::pid>);

// SAFETY: Any thread may use or put a `struct pid`.
unsafe impl Send for Process {}

impl Process {
    pub(crate) fn current() -> Option<Self> {
        // SAFETY: The caller's own pid lasts while it runs.
        let pid = NonNull::new(unsafe { shims::rust_wakelock_current_tgid() })?;
        // SAFETY: As above.
        unsafe { shims::rust_wakelock_get_pid(pid.as_ptr()) };
        // INVARIANT: The reference was just taken.
        Some(Self(pid))
    }

    pub(crate) fn is_current(&self) -> bool {
        // SAFETY: Reads a field of the calling task.
        self.0.as_ptr() == unsafe { shims::rust_wakelock_current_tgid() }
    }

    /// Its number in the caller's namespace, if it has one there.
    pub(crate) fn pid(&self) -> Option<u32> {
        // SAFETY: We hold a reference.
        let number = unsafe { bindings::pid_vnr(self.0.as_ptr()) };
        u32::try_from(number).ok().filter(|&number| number != 0)
    }

    /// Whether any of its threads runs. A zombie has a task, but none that does.
    pub(crate) fn is_alive(&self) -> bool {
        // SAFETY: We hold a reference to the pid, and RCU keeps its task from being freed.
        unsafe {
            shims::rust_wakelock_rcu_read_lock();
            let task = bindings::pid_task(self.0.as_ptr(), bindings::pid_type_PIDTYPE_TGID);
            let alive = !task.is_null() && shims::rust_wakelock_live_threads(task) > 0;
            shims::rust_wakelock_rcu_read_unlock();
            alive
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // SAFETY: We own the reference.
        unsafe { bindings::put_pid(self.0.as_ptr()) }
    }
}
