// SPDX-License-Identifier: GPL-2.0

//! `<uapi/linux/wakelock.h>`, which explains each field.
//!
//! Each item is also spelled out as C, and the build fails unless the header says the same.

#![allow(unsafe_code)]

mod header;

use core::mem::size_of;

use kernel::ioctl::{_IO, _IOW, _IOWR};

use crate::sys::compat::with_transmute;

macro_rules! in_header {
    ($($code:expr),*) => {
        const _: () = assert!(
            header::has(concat!($($code),*)),
            "{}",
            concat!("wakelock.h differs from uapi.rs, which has: ", $($code),*)
        );
    };
}

macro_rules! define {
    ($name:ident = $value:expr, $($c:expr),*) => {
        pub(crate) const $name: u32 = $value;
        in_header!("#define WAKELOCK_", stringify!($name), " ", $($c),*);
    };
    ($name:ident = 1 << $bit:literal) => {
        define!($name = 1 << $bit, "(1U << ", $bit, ")");
    };
    ($name:ident = $value:literal) => {
        define!($name = $value, stringify!($value));
    };
}

macro_rules! ioctl {
    ($name:ident = _IO($number:literal)) => {
        define!(
            $name = _IO(IOC_MAGIC, $number),
            "_IO(WAKELOCK_IOC_MAGIC, ",
            $number,
            ")"
        );
    };
    ($name:ident = $kind:ident($number:literal, $c:ident)) => {
        define!(
            $name = $kind::<$c>(IOC_MAGIC, $number),
            stringify!($kind),
            "(WAKELOCK_IOC_MAGIC, ",
            $number,
            ", struct ",
            stringify!($c),
            ")"
        );
    };
}

/// A field as C declares it. There is a rule only for types that any bytes are a value of.
macro_rules! c_field {
    ($field:ident: u32) => {
        concat!("__u32 ", stringify!($field), "; ")
    };
    ($field:ident: u64) => {
        concat!("__aligned_u64 ", stringify!($field), "; ")
    };
    ($field:ident: [u8; $length:literal]) => {
        concat!("__u8 ", stringify!($field), "[", $length, "]; ")
    };
}

macro_rules! structure {
    ($c:ident { $($field:ident: $type:tt,)* }) => {
        #[repr(C)]
        #[allow(non_camel_case_types)]
        pub(crate) struct $c {
            $(pub(crate) $field: $type,)*
        }
        in_header!("struct ", stringify!($c), " { ", $(c_field!($field: $type),)* "};");
        const _: () = assert!(size_of::<$c>() == 0 $(+ size_of::<$type>())*, "it has padding");
        with_transmute! {
            // SAFETY: `c_field!` accepts only integers and arrays of them.
            unsafe impl transmute::FromBytes for $c {}
            // SAFETY: As above, and its size is the sum of its fields', so it has no padding.
            unsafe impl transmute::AsBytes for $c {}
        }
    };
}

define!(NAME_MAX = 4096);

structure!(wakelock_name {
    flags: u32,
    length: u32,
    name: u64,
});

structure!(wakelock_acquire {
    flags: u32,
    reserved: u32,
    timeout_ns: u64,
});

structure!(wakelock_snapshot {
    flags: u32,
    capacity: u32,
    buffer: u64,
    length: u32,
    count: u32,
    now_ns: u64,
});

define!(LAYER_UNKNOWN = 0);
define!(LAYER_DRIVER = 1);
define!(LAYER_SYSFS = 2);
define!(LAYER_DEVICE = 3);

define!(SOURCE_ACTIVE = 1 << 0);
define!(SOURCE_TIMED = 1 << 1);
define!(SOURCE_OWNER = 1 << 2);
define!(SOURCE_OWNER_ALIVE = 1 << 3);

structure!(wakelock_source {
    length: u32,
    name_offset: u32,
    name_length: u32,
    id: u32,
    layer: u32,
    flags: u32,
    pid: u32,
    uid: u32,
    comm: [u8; 16],
    active_count: u64,
    event_count: u64,
    wakeup_count: u64,
    expire_count: u64,
    relax_count: u64,
    active_time_ns: u64,
    total_time_ns: u64,
    max_time_ns: u64,
    last_change_ns: u64,
    prevent_suspend_time_ns: u64,
    expires_in_ns: u64,
});

define!(IOC_MAGIC = 0xBD);

ioctl!(IOC_SET_NAME = _IOW(1, wakelock_name));
ioctl!(IOC_ACQUIRE = _IOW(2, wakelock_acquire));
ioctl!(IOC_RELEASE = _IO(3));
ioctl!(IOC_SNAPSHOT = _IOWR(4, wakelock_snapshot));

impl wakelock_source {
    /// `AsBytes::as_bytes`, which 6.12 lacks.
    pub(crate) fn bytes(&self) -> &[u8; size_of::<wakelock_source>()] {
        // SAFETY: It is `AsBytes`, and the array has its size.
        unsafe { &*core::ptr::from_ref(self).cast() }
    }
}
