// SPDX-License-Identifier: GPL-2.0

//! `include/uapi/linux/wakelock.h`, which explains each field.

use core::mem::size_of;

pub(crate) const NAME_MAX: usize = 4096;

pub(crate) const IOC_MAGIC: u32 = 0xBD;

pub(crate) const LAYER_UNKNOWN: u32 = 0;
pub(crate) const LAYER_DRIVER: u32 = 1;
pub(crate) const LAYER_SYSFS: u32 = 2;
pub(crate) const LAYER_DEVICE: u32 = 3;

pub(crate) const SOURCE_ACTIVE: u32 = 1 << 0;
pub(crate) const SOURCE_TIMED: u32 = 1 << 1;
pub(crate) const SOURCE_OWNER: u32 = 1 << 2;
pub(crate) const SOURCE_OWNER_ALIVE: u32 = 1 << 3;

#[repr(C)]
#[derive(Default)]
pub(crate) struct Name {
    pub(crate) flags: u32,
    pub(crate) length: u32,
    pub(crate) name: u64,
}

#[repr(C)]
#[derive(Default)]
pub(crate) struct Acquire {
    pub(crate) flags: u32,
    pub(crate) reserved: u32,
    pub(crate) timeout_ns: u64,
}

#[repr(C)]
#[derive(Default)]
pub(crate) struct Snapshot {
    pub(crate) flags: u32,
    pub(crate) capacity: u32,
    pub(crate) buffer: u64,
    pub(crate) length: u32,
    pub(crate) count: u32,
    pub(crate) now_ns: u64,
}

#[repr(C)]
#[derive(Default)]
pub(crate) struct Source {
    pub(crate) length: u32,
    pub(crate) name_offset: u32,
    pub(crate) name_length: u32,
    pub(crate) id: u32,
    pub(crate) layer: u32,
    pub(crate) flags: u32,
    pub(crate) pid: u32,
    pub(crate) uid: u32,
    pub(crate) comm: [u8; 16],
    pub(crate) active_count: u64,
    pub(crate) event_count: u64,
    pub(crate) wakeup_count: u64,
    pub(crate) expire_count: u64,
    pub(crate) relax_count: u64,
    pub(crate) active_time_ns: u64,
    pub(crate) total_time_ns: u64,
    pub(crate) max_time_ns: u64,
    pub(crate) last_change_ns: u64,
    pub(crate) prevent_suspend_time_ns: u64,
    pub(crate) expires_in_ns: u64,
}

// Each size is the sum of the fields', so there is no padding to leak.
const _: () = assert!(size_of::<Name>() == 2 * 4 + 8);
const _: () = assert!(size_of::<Acquire>() == 2 * 4 + 8);
const _: () = assert!(size_of::<Snapshot>() == 4 * 4 + 2 * 8);
const _: () = assert!(size_of::<Source>() == 8 * 4 + 16 + 11 * 8);
