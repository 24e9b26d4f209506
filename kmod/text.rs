// SPDX-License-Identifier: GPL-2.0

//! A snapshot for a person with only `cat`: a heading, then one tab-separated line a source.

use core::fmt::{self, Write};
use core::slice::EscapeAscii;

use kernel::alloc::flags::__GFP_NOWARN;
use kernel::prelude::{KVVec, Result, ENOMEM, GFP_KERNEL_ACCOUNT};

use crate::snapshot::Snapshot;
use crate::uapi;

const HEADING: &str = "name\tlayer\tstate\tpid\tuid\tcomm\towner\t\
    active_count\tevent_count\twakeup_count\texpire_count\trelax_count\t\
    active_time_ms\ttotal_time_ms\tmax_time_ms\tlast_change_ms\tprevent_suspend_time_ms\t\
    expires_in_ms\n";

pub(crate) fn render(snapshot: &Snapshot) -> Result<KVVec<u8>> {
    let mut text = Text(KVVec::new());
    text.write_str(HEADING)
        .and_then(|()| {
            snapshot
                .sources()
                .try_for_each(|(record, name)| text.row(&record, name))
        })
        .map_err(|_| ENOMEM)?;
    Ok(text.0)
}

/// A command name, safe to print.
pub(crate) fn command(comm: &[u8; 16]) -> EscapeAscii<'_> {
    comm.split(|&byte| byte == 0)
        .next()
        .unwrap_or_default()
        .escape_ascii()
}

struct Text(KVVec<u8>);

impl Text {
    fn row(&mut self, record: &uapi::Source, name: &[u8]) -> fmt::Result {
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
                command(&record.comm)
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
        self.0
            .extend_from_slice(text.as_bytes(), GFP_KERNEL_ACCOUNT | __GFP_NOWARN)
            .map_err(|_| fmt::Error)
    }
}
