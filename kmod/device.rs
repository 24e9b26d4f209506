// SPDX-License-Identifier: GPL-2.0

//! `/dev/wakelock`: one lock for each open file, and every wakeup source for any reader.

use core::mem::size_of;

use kernel::ioctl::_IOC_SIZE;
use kernel::new_mutex;
use kernel::prelude::*;
use kernel::sync::Mutex;
use kernel::uaccess::UserSliceWriter;

use crate::lock::Lock;
use crate::logic::locks::Source;
use crate::logic::syntax;
use crate::snapshot::{Reader, Snapshot};
use crate::sys::compat::user_slice;
use crate::sys::process;
use crate::sys::user::struct_reader;
use crate::table::Table;
use crate::text;
use crate::uapi::{self, wakelock_acquire, wakelock_name, wakelock_snapshot};

// Commands are compared without their sizes, which vary with the caller's version of the header.
const NO_SIZE: u32 = !(kernel::uapi::_IOC_SIZEMASK << kernel::uapi::_IOC_SIZESHIFT);
const SET_NAME: u32 = uapi::IOC_SET_NAME & NO_SIZE;
const ACQUIRE: u32 = uapi::IOC_ACQUIRE & NO_SIZE;
const RELEASE: u32 = uapi::IOC_RELEASE;
const SNAPSHOT: u32 = uapi::IOC_SNAPSHOT & NO_SIZE;

/// One open file. Once it is named, taking and releasing its lock need nothing that others hold.
#[pin_data]
pub(crate) struct DeviceFile {
    table: Table,
    is_writable: bool,
    /// Fixed at `open`, so that handing the file to a setuid program shows no more.
    reader: Reader,
    #[pin]
    lock: Mutex<Option<Lock>>,
    #[pin]
    cursor: Mutex<text::Cursor>,
}

impl DeviceFile {
    pub(crate) fn open(shared: Table, writable: bool) -> Result<Pin<KBox<Self>>> {
        let file = pin_init!(Self {
            table: shared,
            is_writable: writable,
            reader: Reader::current(),
            lock <- new_mutex!(None, "rust_wakelock::lock"),
            cursor <- new_mutex!(text::Cursor::new(), "rust_wakelock::cursor"),
        });
        KBox::pin_init(file, GFP_KERNEL_ACCOUNT)
    }

    pub(crate) fn read(&self, offset: usize, to: UserSliceWriter) -> Result<usize> {
        let mut cursor = self.cursor.lock();
        cursor.read(self.table.registry(), self.reader, offset, to)
    }

    /// Serves 32-bit callers too, so `argument` must be a pointer or 0.
    pub(crate) fn ioctl(&self, command: u32, argument: usize) -> Result {
        let size = _IOC_SIZE(command);
        match command & NO_SIZE {
            SET_NAME => self.set_name(struct_reader::<wakelock_name>(argument, size)?.read()?),
            ACQUIRE => self.acquire(struct_reader::<wakelock_acquire>(argument, size)?.read()?),
            // Like closing, this needs no capability.
            RELEASE if size == 0 && argument == 0 => self.with_lock(Lock::release),
            RELEASE => Err(EINVAL),
            SNAPSHOT => {
                let request = struct_reader::<wakelock_snapshot>(argument, size)?.read()?;
                self.snapshot(request, argument)
            }
            _ => Err(ENOTTY),
        }
    }

    /// The last call, made when the last descriptor is closed.
    pub(crate) fn close(&self) {
        if let Some(lock) = self.lock.lock().take() {
            self.table.close(lock);
        }
    }

    #[inline(never)]
    fn set_name(&self, request: wakelock_name) -> Result {
        if !self.is_writable {
            return Err(EBADF);
        }
        process::require_block_suspend()?;
        if request.flags != 0 || request.length > uapi::NAME_MAX {
            return Err(EINVAL);
        }
        let mut name = KVec::new();
        user_slice(address(request.name)?, request.length as usize)
            .read_all(&mut name, GFP_KERNEL)?;
        syntax::check_device_name(&name)?;

        let mut lock = self.lock.lock();
        if lock.is_some() {
            return Err(EBUSY);
        }
        *lock = Some(self.table.open(&name)?);
        Ok(())
    }

    fn acquire(&self, request: wakelock_acquire) -> Result {
        process::require_block_suspend()?;
        if request.flags != 0 || request.reserved != 0 {
            return Err(EINVAL);
        }
        self.with_lock(|lock| lock.hold(syntax::device_hold(request.timeout_ns)))
    }

    fn with_lock(&self, act: impl FnOnce(&mut Lock)) -> Result {
        let lock: &mut Option<Lock> = &mut self.lock.lock();
        lock.as_mut().map(act).ok_or(EINVAL)
    }

    #[inline(never)]
    fn snapshot(&self, mut request: wakelock_snapshot, reply_address: usize) -> Result {
        if request.flags != 0 {
            return Err(EINVAL);
        }
        let capacity = request.capacity as usize;
        let snapshot = Snapshot::take(self.table.registry(), self.reader, capacity)?;
        request.length = snapshot.length.try_into()?;
        request.count = snapshot.count;
        request.now_ns = snapshot.now_ns;
        let reply = user_slice(reply_address, size_of::<wakelock_snapshot>());
        reply.writer().write(&request)?;
        if snapshot.length > capacity {
            return Err(ERANGE);
        }
        let buffer = user_slice(address(request.buffer)?, capacity);
        buffer.writer().write_slice(snapshot.records.bytes())
    }
}

fn address(pointer: u64) -> Result<usize> {
    usize::try_from(pointer).map_err(|_| EFAULT)
}
