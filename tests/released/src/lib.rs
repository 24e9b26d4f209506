//! Checks that what was released still works. See `docs/releases.md`.
//!
//! `stored/` describes the last release. The Rust API and the UAPI header are stored as programs
//! that must still compile. The rest is stored as listings, all of whose lines must still be found.

pub mod aidl;
pub mod api;
pub mod listing;
pub mod programs;
pub mod uapi;

use std::path::{Path, PathBuf};

#[cfg(doctest)]
#[doc = include_str!("../stored/api.md")]
mod the_released_api_still_compiles {}

/// A file of this crate.
pub fn own(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files in `folder` and below it, in order.
fn files_under(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        match entry?.path() {
            path if path.is_dir() => files.extend(files_under(&path)?),
            path => files.push(path),
        }
    }
    files.sort();
    Ok(files)
}
