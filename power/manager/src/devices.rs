//! The kernel's devices. One that is missing is logged, and used when it appears.

mod evdev;
pub mod inputs;
pub mod lights;
pub mod supply;
pub mod uevent;

use std::path::{Path, PathBuf};

/// A sysfs attribute; empty if it cannot be read.
fn attribute(device: &Path, name: &str) -> String {
    let bytes = std::fs::read(device.join(name)).unwrap_or_default();
    String::from_utf8_lossy(&bytes).trim().to_owned()
}

/// The entries of a directory, in order; none if it is missing.
fn entries(directory: &Path) -> Vec<PathBuf> {
    let found = std::fs::read_dir(directory).into_iter().flatten().flatten();
    let mut paths: Vec<_> = found.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn name_of(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// Makes a device of plain files.
#[cfg(test)]
fn fake(device: PathBuf, attributes: &[(&str, &str)]) -> PathBuf {
    std::fs::create_dir_all(&device).unwrap();
    for (name, value) in attributes {
        std::fs::write(device.join(name), format!("{value}\n")).unwrap();
    }
    device
}
