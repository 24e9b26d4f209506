// SPDX-License-Identifier: GPL-2.0

//! User space wake locks, on the kernel's wakeup sources.
//!
//! [`nodes`] is `wake_lock` and `wake_unlock`, and [`device`] is `/dev/wakelock`. Their requests
//! go to the [`table`], which keeps each [`lock`] by the rules in [`logic`]. Their readers go to
//! the [`registry`] instead, and get a [`snapshot`] or [`text`]. `unsafe` is confined to [`sys`],
//! which wraps the C interfaces, and to [`fops`] and [`uapi`].
//!
//! Lock order: a file's mutex, then either the table's mutex or a walk (the readers' mutex, then
//! the sources' SRCU), then one spinlock at a time. User memory is never touched under the
//! table's mutex or in a walk.

#![deny(unsafe_code)]
// Nothing that user space sends may panic the kernel.
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

/// Logs a line through `core`'s formatting, which the `kernel` crate's differs from by version.
macro_rules! log {
    ($level:ident, $($argument:tt)*) => { $level!("{}\n", core::format_args!($($argument)*)) };
}

mod device;
mod fops;
mod lock;
mod logic;
mod nodes;
mod registry;
mod snapshot;
mod sys;
mod table;
mod text;
mod uapi;

use kernel::prelude::*;

use nodes::Nodes;
use sys::sysfs::Directory;
use table::{Table, TableOwner};

module! {
    type: Wakelock,
    name: "rust_wakelock",
    description: "User space wake locks, with owners and accounting",
    license: "GPL",
}

/// The fields are dropped in this order, so the table outlasts the interfaces.
struct Wakelock {
    _device: fops::Registration,
    _power_nodes: Option<Nodes>,
    _own_nodes: Nodes,
    _table: TableOwner,
}

impl kernel::Module for Wakelock {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        let owner = TableOwner::new()?;
        let TableOwner(table) = &owner;
        let own_nodes = Nodes::create(&Directory::create_in_kernel(c"wakelock")?, table)?;
        let power_nodes = attach_to_power(table);
        // Last, because a failed load cannot take back a file that is already open.
        let device = fops::Registration::new(table.clone())?;
        Ok(Self {
            _device: device,
            _power_nodes: power_nodes,
            _own_nodes: own_nodes,
            _table: owner,
        })
    }
}

#[cfg(CONFIG_PM_WAKELOCKS)]
fn attach_to_power(_: &Table) -> Option<Nodes> {
    pr_info!("the C driver serves /sys/power/wake_lock; ours is in /sys/kernel/wakelock\n");
    None
}

#[cfg(not(CONFIG_PM_WAKELOCKS))]
fn attach_to_power(table: &Table) -> Option<Nodes> {
    match Directory::power().and_then(|power| Nodes::create(&power, table)) {
        Ok(nodes) => {
            pr_info!("serving /sys/power/wake_lock\n");
            Some(nodes)
        }
        Err(error) => {
            pr_warn!(
                "cannot attach /sys/power/wake_lock (error {}); \
                 use /sys/kernel/wakelock or /dev/wakelock\n",
                error.to_errno()
            );
            None
        }
    }
}

impl From<logic::Refusal> for Error {
    fn from(refusal: logic::Refusal) -> Self {
        match refusal {
            logic::Refusal::Invalid => EINVAL,
            logic::Refusal::Full => ENOSPC,
            logic::Refusal::NoMemory => ENOMEM,
        }
    }
}
