//! The Android build files, checked without an AOSP tree.

mod image;
mod scripts;
mod soong;

use std::path::PathBuf;

/// A file of `android/`.
fn path(name: &str) -> PathBuf {
    xtask::checkout().join("android").join(name)
}

fn read(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}
