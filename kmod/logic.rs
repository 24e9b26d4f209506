// SPDX-License-Identifier: GPL-2.0

//! The syntax of requests and the table of locks, with no kernel types in them.
//!
//! The project's host tests compile these same files. All that they need from outside is a list
//! that can fail to grow, and a hash function.

#![forbid(unsafe_code)]

mod index;
pub(crate) mod locks;
mod queue;
pub(crate) mod syntax;
pub(crate) mod timeouts;

use crate::sys::memory::List;
use crate::sys::name_hash;

/// Why a request was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// `EINVAL`
    Invalid,
    /// `ENOSPC`
    Full,
    /// `ENOMEM`
    NoMemory,
}

/// The parameters that bound the table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) max_names: u32,
    pub(crate) max_device_locks: u32,
    /// 0 turns collection off.
    pub(crate) idle_seconds: u32,
}

/// A wakeup source's number. The kernel keeps these unique and small, so they index our lists.
pub(crate) type Id = u32;

/// Ends a chain of ids. No list is this long, so looking it up finds nothing.
const NONE: Id = Id::MAX;

/// Lengthens `list` until `id` is in it.
fn extend_to<T>(list: &mut List<T>, id: Id, fill: impl Fn() -> T) -> Result<(), Refusal> {
    while list.len() <= id as usize {
        list.try_push(fill()).ok_or(Refusal::NoMemory)?;
    }
    Ok(())
}
