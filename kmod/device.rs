// SPDX-License-Identifier: GPL-2.0

//! `/dev/wakelock`: one lock for each open file, and every wakeup source for any reader.

use kernel::ioctl::{_IO, _IOC_SIZE, _IOW, _IOWR};
use kernel::new_mutex;
use kernel::prelude::*;
use kernel::sync::{Arc, Mutex};

use crate::logic::locks::{Loan, Source};
use crate::logic::syntax;
use crate::snapshot::{Snapshot, Viewer};
use crate::sys::misc::Descriptor;
use crate::sys::user::{self, Plain};
use crate::sys::{self, process};
use crate::table::{Lock, Table};
use crate::{text, uapi};

// Without their sizes, which vary with the caller's version of the header.
const SET_NAME: u32 = _IOW::<()>(uapi::IOC_MAGIC, 1);
const ACQUIRE: u32 = _IOW::<()>(uapi::IOC_MAGIC, 2);
const RELEASE: u32 = _IO(uapi::IOC_MAGIC, 3);
const SNAPSHOT: u32 = _IOWR::<()>(uapi::IOC_MAGIC, 4);
const SIZE_BITS: u32 = kernel::uapi::_IOC_SIZEMASK << kernel::uapi::_IOC_SIZESHIFT;

#[pin_data]
pub(crate) struct DeviceFile {
    table: Arc<Table>,
    writable: bool,
    /// Fixed at `open`, so that handing the file to a setuid program shows no more.
    viewer: Viewer,
    #[pin]
    loan: Mutex<Option<Loan>>,
    /// What `read` is part of the way through.
    #[pin]
    text: Mutex<KVVec<u8>>,
}

impl Descriptor for DeviceFile {
    type Device = Arc<Table>;

    fn open(table: &Arc<Table>, writable: bool) -> Result<Pin<KBox<Self>>> {
        let file = pin_init!(Self {
            table: table.clone(),
            writable,
            viewer: Viewer::current(),
            loan <- new_mutex!(None, "rust_wakelock::loan"),
            text <- new_mutex!(KVVec::new(), "rust_wakelock::text"),
        });
        KBox::pin_init(file, GFP_KERNEL_ACCOUNT)
    }

    /// A read at the start takes a snapshot, and later ones go on through that same snapshot.
    fn read(&self, offset: usize, address: usize, length: usize) -> Result<usize> {
        let mut text = self.text.lock();
        if offset == 0 {
            *text = text::render(&Snapshot::take(&self.table, self.viewer)?)?;
        }
        let rest = text.get(offset..).unwrap_or_default();
        let part = rest.get(..length).unwrap_or(rest);
        user::write(address, part)?;
        let copied = part.len();
        if rest.is_empty() {
            *text = KVVec::new();
        }
        Ok(copied)
    }

    fn ioctl(&self, command: u32, argument: usize) -> Result {
        let size = _IOC_SIZE(command);
        match command & !SIZE_BITS {
            SET_NAME => self.set_name(user::read_struct(argument, size)?),
            ACQUIRE => self.acquire(user::read_struct(argument, size)?),
            // Like closing, this needs no capability.
            RELEASE if size == 0 && argument == 0 => self.with_lock(Lock::release),
            RELEASE => Err(EINVAL),
            SNAPSHOT => self.snapshot(user::read_struct(argument, size)?, argument),
            _ => Err(ENOTTY),
        }
    }

    fn close(&self) {
        if let Some(loan) = self.loan.lock().take() {
            self.table.change(|locks| locks.give_back(loan));
        }
    }
}

impl DeviceFile {
    fn set_name(&self, request: uapi::Name) -> Result {
        if !self.writable {
            return Err(EBADF);
        }
        process::require_block_suspend()?;
        let length = request.length as usize;
        if request.flags != 0 || length > uapi::NAME_MAX {
            return Err(EINVAL);
        }
        let mut name = KVec::from_elem(0, length, GFP_KERNEL)?;
        user::read(address(request.name)?, &mut name)?;
        syntax::check_device_name(&name)?;

        let mut loan = self.loan.lock();
        if loan.is_some() {
            return Err(EBUSY);
        }
        *loan = Some(
            self.table
                .change(|locks| locks.lend(&name, sys::limits()))?,
        );
        Ok(())
    }

    fn acquire(&self, request: uapi::Acquire) -> Result {
        process::require_block_suspend()?;
        if request.flags != 0 || request.reserved != 0 {
            return Err(EINVAL);
        }
        self.with_lock(|lock| lock.hold(syntax::device_hold(request.timeout_ns)))
    }

    fn with_lock(&self, act: impl FnOnce(&mut Lock)) -> Result {
        let loan = self.loan.lock();
        let loan = loan.as_ref().ok_or(EINVAL)?;
        Ok(self.table.change(|locks| locks.on_loan(loan).map(act))?)
    }

    fn snapshot(&self, mut request: uapi::Snapshot, reply_address: usize) -> Result {
        if request.flags != 0 {
            return Err(EINVAL);
        }
        let snapshot = Snapshot::take(&self.table, self.viewer)?;
        request.length = snapshot.records.bytes().len().try_into()?;
        request.count = snapshot.count;
        request.now_ns = snapshot.now_ns;
        user::write(reply_address, request.bytes())?;
        if request.length > request.capacity {
            return Err(ERANGE);
        }
        user::write(address(request.buffer)?, snapshot.records.bytes())
    }
}

fn address(pointer: u64) -> Result<usize> {
    usize::try_from(pointer).map_err(|_| EFAULT)
}
