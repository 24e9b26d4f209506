//! The folder in which one run of the service meets the next. A reboot empties it.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

/// Android has no `/run`. There, init makes the folder, and our policy labels it.
const FOLDER: &str =
    if cfg!(target_os = "android") { "dev/suspend-hal" } else { "run/suspend-hal" };

/// Opens or creates a file there. It is private, since any reader could hold a lock on it.
pub(crate) fn open(root: &Path, name: &str) -> io::Result<File> {
    let folder = root.join(FOLDER);
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false).mode(0o600);
    fs::create_dir_all(&folder).and_then(|()| options.open(folder.join(name))).map_err(|error| {
        let fix = "let the service's user write to that folder";
        io::Error::new(error.kind(), format!("{}: {error}; {fix}", folder.join(name).display()))
    })
}
