// SPDX-License-Identifier: GPL-2.0

//! Searches the UAPI header at compile time.
//!
//! `bindgen` would need a rule in Kbuild, which Android's Kleaf does not read.

#![allow(clippy::arithmetic_side_effects, clippy::indexing_slicing)] // It runs in the compiler.

const HEADER: &[u8] = include_bytes!("../include/uapi/linux/wakelock.h");

/// Whether the header has `code` at the start of a line and up to the end of one, whatever the
/// white space and the comments.
pub(super) const fn has(code: &str) -> bool {
    let mut at = 0;
    while at < HEADER.len() {
        if HEADER[at] == b'\n' && matches(at + 1, code.as_bytes()) {
            return true;
        }
        at += 1;
    }
    false
}

const fn matches(mut at: usize, mut code: &[u8]) -> bool {
    while let [wanted, rest @ ..] = code {
        if !wanted.is_ascii_whitespace() {
            at = skip_blanks(at, true);
            if at == HEADER.len() || HEADER[at] != *wanted {
                return false;
            }
            at += 1;
        }
        code = rest;
    }
    HEADER[skip_blanks(at, false)] == b'\n'
}

const fn skip_blanks(mut at: usize, newlines_too: bool) -> usize {
    loop {
        match HEADER.split_at(at).1 {
            [b' ' | b'\t', ..] => at += 1,
            [b'\n', ..] if newlines_too => at += 1,
            [b'/', b'*', ..] => {
                while !matches!(HEADER.split_at(at).1, [b'*', b'/', ..]) {
                    at += 1;
                }
                at += 2;
            }
            _ => return at,
        }
    }
}
