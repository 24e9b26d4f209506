// SPDX-License-Identifier: GPL-2.0

//! User space wake locks, on the kernel's wakeup sources.
//!
//! - [`logic`] parses requests and keeps the table of locks. It is tested on the host.
//! - [`table`] puts that table behind the module's one mutex, with real sources in it.
//! - [`nodes`] is `wake_lock` and `wake_unlock`; [`device`] is `/dev/wakelock`, whose
//!   accounting is in [`snapshot`] and [`text`].
//! - [`sys`] wraps the C interfaces, and holds all of the `unsafe`.
//!
//! Lock order: a descriptor's mutex, the table's mutex, the sources' SRCU, a source's spinlock.
//! User memory is never touched under the table's mutex.

#![deny(unsafe_code)]
// Nothing that user space sends may panic the kernel.
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod device;
mod logic;
mod nodes;
mod snapshot;
mod sys;
mod table;
mod text;
mod uapi;

use kernel::prelude::*;
use kernel::sync::Arc;

use device::DeviceFile;
use nodes::Nodes;
use sys::misc::Registration;
use sys::sysfs::Directory;
use table::Table;

module! {
    type: Wakelock,
    name: "rust_wakelock",
    description: "User space wake locks, with owners and accounting",
    license: "GPL",
}

/// The interfaces. The last one to go takes the table with it.
struct Wakelock {
    _device: Registration<DeviceFile>,
    _power_nodes: Option<Nodes>,
    _own_nodes: Nodes,
}

impl kernel::Module for Wakelock {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        let table = Arc::new(Table::new()?, GFP_KERNEL)?;
        let own_nodes = Nodes::create(&Directory::create_in_kernel(c"wakelock")?, &table)?;
        let power_nodes = attach_to_power(&table);
        // Last, because a failed load cannot take back a file that is already open.
        let device = Registration::register(c"wakelock", 0o644, table)?;
        Ok(Self {
            _device: device,
            _power_nodes: power_nodes,
            _own_nodes: own_nodes,
        })
    }
}

fn attach_to_power(table: &Arc<Table>) -> Option<Nodes> {
    if cfg!(CONFIG_PM_WAKELOCKS) {
        pr_info!("the C driver serves /sys/power/wake_lock; ours is in /sys/kernel/wakelock\n");
        return None;
    }
    match Directory::power().and_then(|power| Nodes::create(&power, table)) {
        Ok(nodes) => {
            pr_info!("serving /sys/power/wake_lock\n");
            Some(nodes)
        }
        Err(error) => {
            pr_warn!(
                "cannot attach /sys/power/wake_lock (error {}); use /sys/kernel/wakelock or /dev/wakelock\n",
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
