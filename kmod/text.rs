// SPDX-License-Identifier: GPL-2.0

//! Every wakeup source for a person with only `cat`: a heading, then a tab-separated line each.
//!
//! The text is made about a page at a time, so an open file keeps no more than that. Sources are
//! listed by id. A place in the kernel's list would shift as others come and go, and a line would
//! then be lost or repeated.

use core::fmt::{self, Write};

use kernel::alloc::flags::__GFP_NOWARN;
use kernel::page::PAGE_SIZE;
use kernel::prelude::{current, KVVec, Result, ERESTARTSYS, GFP_KERNEL_ACCOUNT};
use kernel::uaccess::UserSliceWriter;

use crate::logic::Id;
use crate::registry::Registry;
use crate::snapshot::{Reader, Recorder};
use crate::sys::process::escape_comm;
use crate::sys::wakeup::View;
use crate::uapi;

const HEADING: &str = "name\tlayer\tstate\tpid\tuid\tcomm\towner\t\
    active_count\tevent_count\twakeup_count\texpire_count\trelax_count\t\
    active_time_ms\ttotal_time_ms\tmax_time_ms\tlast_change_ms\tprevent_suspend_time_ms\t\
    expires_in_ms\n";

/// About as many lines as fill a page.
const IDS_IN_A_PART: usize = 64;

/// A part ends here, which leaves room in its page for a last line of the usual length.
const FULL_PART: usize = PAGE_SIZE - 256;

/// How far one open file has read.
pub(crate) struct Cursor {
    /// Whole lines, and their offset in the file.
    part: KVVec<u8>,
    start: usize,
    /// The lowest id that is still to come, if any is.
    next: Option<Id>,
}

impl Cursor {
    pub(crate) fn new() -> Self {
        Self {
            part: KVVec::new(),
            start: 0,
            next: Some(0),
        }
    }

    /// Copies text from `offset` until `to` is full or the text ends, and returns the length.
    pub(crate) fn read(
        &mut self,
        registry: &Registry,
        reader: Reader,
        offset: usize,
        mut to: UserSliceWriter,
    ) -> Result<usize> {
        if offset == 0 || offset < self.start {
            *self = Self::new();
        }
        let mut copied = 0usize;
        while !to.is_empty() {
            match self.copy_some(registry, reader, offset.saturating_add(copied), &mut to) {
                Ok(0) => break,
                Ok(length) => copied = copied.saturating_add(length),
                Err(error) if copied == 0 => return Err(error),
                Err(_) => break,
            }
        }
        Ok(copied)
    }

    fn copy_some(
        &mut self,
        registry: &Registry,
        reader: Reader,
        offset: usize,
        to: &mut UserSliceWriter,
    ) -> Result<usize> {
        loop {
            if let Some(rest @ [_, ..]) = self.part.get(offset.saturating_sub(self.start)..) {
                let bytes = rest.get(..to.len()).unwrap_or(rest);
                return to.write_slice(bytes).map(|()| bytes.len());
            }
            self.start = self.start.saturating_add(self.part.len());
            self.part = KVVec::new();
            let Some(first) = self.next else { return Ok(0) };
            // Each part takes a walk, and a far offset takes them all.
            if current!().signal_pending() {
                return Err(ERESTARTSYS);
            }
            (self.part, self.next) = make_part(registry, reader, first)?;
        }
    }
}

/// A walk may not allocate, so a part that does not fit is made again with more room.
fn make_part(registry: &Registry, reader: Reader, first: Id) -> Result<(KVVec<u8>, Option<Id>)> {
    let mut room = PAGE_SIZE;
    loop {
        let mut text = Text(KVVec::with_capacity(
            room,
            GFP_KERNEL_ACCOUNT | __GFP_NOWARN,
        )?);
        match text.part(registry, reader, first) {
            Ok(next) => return Ok((text.0, next)),
            Err(fmt::Error) => room = room.saturating_mul(2),
        }
    }
}

/// Writing fails when the capacity is used up.
struct Text(KVVec<u8>);

impl Text {
    /// Writes lines from the id `first` on, and returns the id to go on from.
    fn part(
        &mut self,
        registry: &Registry,
        reader: Reader,
        first: Id,
    ) -> Result<Option<Id>, fmt::Error> {
        if first == 0 {
            self.write_str(HEADING)?;
        }
        let walk = registry.walk();
        let mut near = [None; IDS_IN_A_PART];
        let mut beyond: Option<Id> = None;
        let mut recorder = Recorder::new(registry, reader);
        for source in walk.sources() {
            let id = source.id();
            match id.checked_sub(first).map(|at| near.get_mut(at as usize)) {
                // Several sources may have this id.
                Some(_) if id == 0 => self.row(&mut recorder, source)?,
                Some(Some(place)) => *place = Some(source),
                Some(None) => beyond = Some(beyond.map_or(id, |lowest| lowest.min(id))),
                None => {}
            }
        }
        for &source in near.iter().flatten() {
            if self.0.len() >= FULL_PART {
                return Ok(Some(source.id()));
            }
            self.row(&mut recorder, source)?;
        }
        Ok(beyond)
    }

    fn row(&mut self, recorder: &mut Recorder<'_>, source: View<'_>) -> fmt::Result {
        let Some((record, name)) = recorder.record(source) else {
            return Ok(());
        };
        let has = |flag| record.flags & flag != 0;
        let ms = |ns: u64| ns / 1_000_000;
        let layer = match record.layer {
            uapi::LAYER_DRIVER => "driver",
            uapi::LAYER_SYSFS => "sysfs",
            uapi::LAYER_DEVICE => "device",
            _ => "kernel",
        };
        let state = if has(uapi::SOURCE_ACTIVE) {
            "active"
        } else {
            "idle"
        };
        write!(self, "{}\t{layer}\t{state}\t", name.escape_ascii())?;
        if has(uapi::SOURCE_OWNER) {
            let life = if has(uapi::SOURCE_OWNER_ALIVE) {
                "alive"
            } else {
                "gone"
            };
            write!(
                self,
                "{}\t{}\t{}\t{life}\t",
                record.pid,
                record.uid,
                escape_comm(&record.comm)
            )?;
        } else {
            self.write_str("-\t-\t-\t-\t")?;
        }
        for figure in [
            record.active_count,
            record.event_count,
            record.wakeup_count,
            record.expire_count,
            record.relax_count,
            ms(record.active_time_ns),
            ms(record.total_time_ns),
            ms(record.max_time_ns),
            ms(record.last_change_ns),
            ms(record.prevent_suspend_time_ns),
        ] {
            write!(self, "{figure}\t")?;
        }
        match has(uapi::SOURCE_TIMED) {
            true => writeln!(self, "{}", ms(record.expires_in_ns)),
            false => self.write_str("-\n"),
        }
    }
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if self.0.len().saturating_add(text.len()) > self.0.capacity() {
            return Err(fmt::Error);
        }
        self.0
            .extend_from_slice(text.as_bytes(), GFP_KERNEL_ACCOUNT)
            .map_err(|_| fmt::Error)
    }
}
