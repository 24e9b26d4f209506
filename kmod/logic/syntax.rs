// SPDX-License-Identifier: GPL-2.0

//! What may be written to the module, and how names are listed.
//!
//! The sysfs half answers exactly as `kernel/power/wakelock.c` does, oddities included.

use super::Refusal;

const NS_PER_MS: u64 = 1_000_000;

/// How long a lock is taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hold {
    UntilReleased,
    Millis(u32),
}

/// Reads a write to `wake_lock`: a name, then perhaps a timeout in nanoseconds.
pub(crate) fn lock_request(written: &[u8]) -> Result<(&[u8], Hold), Refusal> {
    let (name, rest) = split_before(written, |byte| byte == 0 || is_space(byte));
    if name.is_empty() {
        return Err(Refusal::Invalid);
    }
    // Whatever follows a newline is ignored, but only a newline straight after the name.
    if matches!(rest, [] | [0 | b'\n', ..]) {
        return Ok((name, Hold::UntilReleased));
    }
    let (_, number) = split_before(rest, |byte| !is_space(byte));
    let hold = match decimal(line(number)).ok_or(Refusal::Invalid)? {
        0 => Hold::UntilReleased,
        // Both the rounding and the narrowing wrap in the C driver.
        ns => Hold::Millis((ns.wrapping_add(NS_PER_MS - 1) / NS_PER_MS) as u32),
    };
    Ok((name, hold))
}

/// Reads a write to `wake_unlock`. White space is part of the name here.
pub(crate) fn unlock_request(written: &[u8]) -> &[u8] {
    line(written)
}

/// Fills `page` with `names`, and returns the length. What does not fit is cut off.
pub(crate) fn listing<'a>(names: impl Iterator<Item = &'a [u8]>, page: &mut [u8]) -> usize {
    let text = names.flat_map(|name| name.iter().chain(b" "));
    // sysfs keeps the page's last byte for a NUL.
    let room = page.len().saturating_sub(1);
    let mut last = 0;
    for (at, (to, from)) in page.iter_mut().zip(text).take(room).enumerate() {
        *to = *from;
        last = at;
    }
    if let Some(end) = page.get_mut(last) {
        *end = b'\n';
    }
    last.saturating_add(1)
}

/// Checks the name of a device lock. A control character could forge a line in the kernel's
/// log or in debugfs.
pub(crate) fn check_device_name(name: &[u8]) -> Result<(), Refusal> {
    if name.is_empty() || name.iter().any(u8::is_ascii_control) {
        return Err(Refusal::Invalid);
    }
    Ok(())
}

/// Reads the timeout of a device lock. One too long for the kernel's timers never ends.
pub(crate) fn device_hold(timeout_ns: u64) -> Hold {
    match i32::try_from(timeout_ns.div_ceil(NS_PER_MS)) {
        Ok(0) | Err(_) => Hold::UntilReleased,
        Ok(ms) => Hold::Millis(ms.unsigned_abs()),
    }
}

/// The kernel's `isspace()`, which knows Latin-1's no-break space.
pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b'\t'..=b'\r' | b' ' | 0xA0)
}

/// The bytes before the first NUL, less one final newline.
pub(super) fn line(bytes: &[u8]) -> &[u8] {
    match split_before(bytes, |byte| byte == 0).0 {
        [text @ .., b'\n'] | text => text,
    }
}

pub(super) fn decimal(text: &[u8]) -> Option<u64> {
    let ([b'+', digits @ ..] | digits) = text;
    if digits.is_empty() {
        return None;
    }
    digits.iter().try_fold(0u64, |value, &byte| {
        let digit = char::from(byte).to_digit(10)?;
        value.checked_mul(10)?.checked_add(digit.into())
    })
}

fn split_before(bytes: &[u8], stop: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    match bytes.iter().position(|&byte| stop(byte)) {
        Some(at) => bytes.split_at(at),
        None => (bytes, &[]),
    }
}
