// SPDX-License-Identifier: GPL-2.0

//! The `timeouts` parameter: `NAME:MILLISECONDS`, with commas between.

use super::syntax::{decimal, is_space, line};

/// The kernel takes no longer value for a string parameter of its own.
pub(crate) const LONGEST_TEXT: usize = 1024;

/// 11.5 days. With `HZ=1000`, a timer of over 12 days never ends a lock.
const LONGEST_MS: u64 = 1_000_000_000;

/// Returns the value to keep, or says what to change.
pub(crate) fn check(written: &[u8]) -> Result<&[u8], &'static str> {
    let text = line(written);
    if text.len() > LONGEST_TEXT {
        return Err("it is longer than 1024 bytes; name fewer locks");
    }
    if !text.is_empty() {
        entries(text).try_for_each(|entry| entry.map(drop))?;
    }
    Ok(text)
}

/// The milliseconds for `name`. Its last entry counts, so appending to the list overrides.
pub(crate) fn find(text: &[u8], name: &[u8]) -> Option<u32> {
    let mut entries = entries(text).flatten();
    entries.rfind(|(its, _)| *its == name).map(|(_, ms)| ms)
}

type Entry<'a> = Result<(&'a [u8], u32), &'static str>;

fn entries(text: &[u8]) -> impl DoubleEndedIterator<Item = Entry<'_>> {
    text.split(|&byte| byte == b',').map(entry)
}

/// A name may have colons in it, so the number follows the last.
fn entry(text: &[u8]) -> Entry<'_> {
    let mut parts = text.rsplitn(2, |&byte| byte == b':');
    let (Some(number), Some(name @ [_, ..])) = (parts.next(), parts.next()) else {
        return Err("write NAME:MILLISECONDS, with commas between");
    };
    if name.iter().copied().any(is_space) {
        return Err("no name in wake_lock has white space; remove it");
    }
    match decimal(number) {
        Some(ms @ 1..=LONGEST_MS) => Ok((name, ms as u32)),
        _ => Err("give each timeout in whole milliseconds, from 1 to 1000000000"),
    }
}
