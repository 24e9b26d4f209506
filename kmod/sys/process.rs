// SPDX-License-Identifier: GPL-2.0

//! Who is calling, what they may do, and whether an earlier caller still lives.

use core::ptr::addr_of_mut;
use core::slice::EscapeAscii;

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
        // SAFETY: The capability is a valid one, and the initial namespace is never freed.
        .any(|capability| unsafe {
            bindings::ns_capable_noaudit(addr_of_mut!(bindings::init_user_ns), capability as i32)
        })
}

/// A user, in no namespace's terms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct User(u32);

impl User {
    /// The caller's effective user.
    pub(crate) fn current() -> Self {
        Identity::current().user
    }

    /// The uid in the caller's namespace.
    pub(crate) fn uid(self) -> u32 {
        // SAFETY: Any value can be looked up.
        unsafe { shims::rust_wakelock_uid_for_current(bindings::kuid_t { val: self.0 }) }
    }
}

/// A command name, safe to print.
pub(crate) fn escape_comm(comm: &[u8; 16]) -> EscapeAscii<'_> {
    let name = comm.split(|&byte| byte == 0).next();
    name.unwrap_or_default().escape_ascii()
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Identity {
    pid: *mut bindings::pid,
    user: User,
    comm: [u8; 16],
}

impl Identity {
    fn current() -> Self {
        let (mut euid, mut comm) = (bindings::kuid_t { val: 0 }, [0; 16]);
        // SAFETY: It reads the calling task, and writes only to the two arguments.
        let pid = unsafe { shims::rust_wakelock_current_process(&mut euid, &mut comm) };
        let user = User(euid.val);
        Self { pid, user, comm }
    }
}

/// A process, with the user and the command name that it had at one moment.
///
/// It is never confused with a later process that has its number.
///
/// # Invariants
///
/// This owns a reference to the `struct pid`, unless that is null, as the kernel allows.
#[derive(PartialEq, Eq)]
pub(crate) struct Process(Identity);

// SAFETY: Any thread may use or put a `struct pid`.
unsafe impl Send for Process {}

impl Process {
    pub(crate) fn current() -> Self {
        // SAFETY: The caller's own pid lasts while it runs.
        unsafe { Self::get(Identity::current()) }
    }

    /// # Safety
    ///
    /// `identity.pid` is valid or null.
    unsafe fn get(identity: Identity) -> Self {
        // SAFETY: By this function's contract.
        unsafe { shims::rust_wakelock_get_pid(identity.pid) };
        // INVARIANT: The reference was just taken.
        Self(identity)
    }

    /// Whether this equals [`Self::current`], without the cost of a reference.
    pub(crate) fn is_current(&self) -> bool {
        self.0 == Identity::current()
    }

    pub(crate) fn user(&self) -> User {
        self.0.user
    }

    /// The name of the process, not of the thread. It ends in a NUL.
    pub(crate) fn comm(&self) -> &[u8; 16] {
        &self.0.comm
    }

    /// Its number in the caller's namespace, if it has one there.
    pub(crate) fn pid(&self) -> Option<u32> {
        // SAFETY: By the invariants.
        let number = unsafe { bindings::pid_vnr(self.0.pid) };
        u32::try_from(number).ok().filter(|&number| number != 0)
    }

    /// Whether any of its threads runs. A zombie has a task, but none that does.
    pub(crate) fn is_alive(&self) -> bool {
        // SAFETY: By the invariants.
        unsafe { shims::rust_wakelock_has_live_threads(self.0.pid) }
    }
}

impl Clone for Process {
    fn clone(&self) -> Self {
        // SAFETY: By the invariants.
        unsafe { Self::get(self.0) }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // SAFETY: We own the reference.
        unsafe { bindings::put_pid(self.0.pid) }
    }
}
