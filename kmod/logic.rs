// SPDX-License-Identifier: GPL-2.0

//! Every decision that the module makes, with no kernel types in it.
//!
//! `host/` compiles these same files for its tests. All they need from outside is a list
//! that can fail to grow.

#![forbid(unsafe_code)]

mod index;
pub(crate) mod locks;
mod queue;
mod sort;
pub(crate) mod syntax;

use crate::sys::memory::List;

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

/// A wakeup source's number. The kernel keeps these unique and small, so they index our lists.
pub(crate) type Id = u32;

/// Ends a chain of ids. No list is this long, so looking it up finds nothing.
const NONE: Id = Id::MAX;

/// Lengthens `list` until `id` is in it.
fn extend_to<T>(list: &mut List<T>, id: Id, fill: impl Fn() -> T) -> Result<(), Refusal> {
    while list.len() <= id as usize {
        list.try_push(fill())?;
    }
    Ok(())
}
