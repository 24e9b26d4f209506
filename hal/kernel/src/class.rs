//! The snapshot without the module: ten files for each source in `/sys/class/wakeup`.

use std::ffi::{CStr, OsStr};
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::errno::Errno;
use nix::time::{clock_gettime, ClockId};

use crate::{Error, Kernel, Origin, Result, Snapshot, Source, Unreadable};

const CLASS: &str = "sys/class/wakeup";
const FIX: &str = "mount sysfs, on Linux 5.4 or later with CONFIG_PM_SLEEP=y";

impl Kernel {
    /// Every wakeup source, from `/sys/class/wakeup`. One that cannot be read costs one row.
    ///
    /// These files do not say "active": a source counts as such from its first millisecond.
    pub fn class_snapshot(&self) -> Result<Snapshot> {
        let class = self.path(CLASS);
        let failed = |cause| Error::on(&class, cause, FIX);
        let now = clock_gettime(ClockId::CLOCK_MONOTONIC).map_err(|errno| failed(errno.into()))?;
        let (mut sources, mut unreadable) = (Vec::new(), Vec::new());
        // sysfs gives at most a page, and a name is never longer.
        let mut page = vec![0; self.page_size];
        for entry in fs::read_dir(&class).map_err(failed)? {
            let entry = entry.map_err(failed)?;
            let dir = entry.path();
            let id = entry
                .file_name()
                .to_str()
                .and_then(|name| name.strip_prefix("wakeup")?.parse().ok());
            match read_unless_removed(&dir, id.unwrap_or(u32::MAX), &mut page) {
                Ok(source) => sources.extend(source),
                Err((path, cause)) => {
                    unreadable.push(Unreadable { path, cause: cause.to_string() })
                }
            }
        }
        sources.sort_unstable_by_key(|source| source.id);
        Ok(Snapshot { origin: Origin::SysClass, taken_at: now.into(), sources, unreadable })
    }

    pub(crate) fn belongs_to_a_device(&self, id: u32) -> bool {
        self.path(&format!("{CLASS}/wakeup{id}/device")).exists()
    }
}

type Reading<T> = std::result::Result<T, (PathBuf, io::Error)>;

/// `None` if the source was removed while we read it, in which case nothing is missing.
fn read_unless_removed(path: &Path, id: u32, page: &mut [u8]) -> Reading<Option<Source>> {
    let folder = match File::options().read(true).custom_flags(libc::O_PATH).open(path) {
        Ok(folder) => folder,
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(cause) => return Err((path.to_owned(), cause)),
    };
    match read_source(&folder, path, id, page) {
        Err((_, cause)) if cause.raw_os_error() == Some(libc::ENODEV) => Ok(None),
        Err(_) if has_left(&folder, path) => Ok(None),
        reading => reading.map(Some),
    }
}

/// Whether `path` now leads nowhere, or to a later source with the same number.
fn has_left(folder: &File, path: &Path) -> bool {
    match fs::metadata(path) {
        Ok(present) => folder.metadata().is_ok_and(|opened| opened.ino() != present.ino()),
        Err(cause) => cause.kind() == io::ErrorKind::NotFound,
    }
}

fn read_source(folder: &File, path: &Path, id: u32, page: &mut [u8]) -> Reading<Source> {
    let failed = |file: &CStr, cause| (path.join(OsStr::from_bytes(file.to_bytes())), cause);
    let name = read_in(folder, c"name", page).map_err(|cause| failed(c"name", cause))?;
    let name = name.strip_suffix(b"\n").unwrap_or(name).to_vec();
    let mut count =
        |file| read_in(folder, file, page).and_then(number).map_err(|cause| failed(file, cause));
    let active_time = Duration::from_millis(count(c"active_time_ms")?);
    Ok(Source {
        name,
        id,
        active: !active_time.is_zero(),
        active_count: count(c"active_count")?,
        event_count: count(c"event_count")?,
        wakeup_count: count(c"wakeup_count")?,
        expire_count: count(c"expire_count")?,
        active_time,
        total_time: Duration::from_millis(count(c"total_time_ms")?),
        max_time: Duration::from_millis(count(c"max_time_ms")?),
        last_change: Duration::from_millis(count(c"last_change_ms")?),
        prevent_suspend_time: Duration::from_millis(count(c"prevent_suspend_time_ms")?),
        ..Source::default()
    })
}

/// Going through the open folder halves the cost, and keeps the files those of one source even if
/// its number is reused meanwhile. sysfs gives a whole value to one read.
fn read_in<'a>(folder: &File, name: &CStr, page: &'a mut [u8]) -> io::Result<&'a [u8]> {
    let flags = libc::O_RDONLY | libc::O_CLOEXEC;
    // SAFETY: `name` is a C string, and these flags take no mode.
    let raw = Errno::result(unsafe { libc::openat(folder.as_raw_fd(), name.as_ptr(), flags) })?;
    // SAFETY: The descriptor was just opened, and nothing else owns it.
    let length = unsafe { File::from_raw_fd(raw) }.read(page)?;
    Ok(&page[..length])
}

fn number(text: &[u8]) -> io::Result<u64> {
    let parsed = std::str::from_utf8(text).ok().and_then(|text| text.trim().parse().ok());
    parsed.ok_or_else(|| io::Error::new(io::ErrorKind::InvalidData, "not a number"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_16_kib_pages_a_name_of_over_4_kib_is_whole() {
        let root = tempfile::tempdir().unwrap();
        let source = root.path().join(CLASS).join("wakeup0");
        fs::create_dir_all(&source).unwrap();
        fs::write(source.join("name"), "n".repeat(10_000) + "\n").unwrap();
        let counts = ["active", "event", "wakeup", "expire"].map(|kind| format!("{kind}_count"));
        let times =
            ["active_time", "total_time", "max_time", "last_change", "prevent_suspend_time"];
        for file in counts.into_iter().chain(times.map(|time| format!("{time}_ms"))) {
            fs::write(source.join(file), "0\n").unwrap();
        }
        let kernel = Kernel { page_size: 16_384, ..Kernel::at(root.path()) };
        assert_eq!(kernel.class_snapshot().unwrap().sources[0].name.len(), 10_000);
    }

    #[test]
    fn a_later_source_with_the_same_number_is_not_the_one_that_was_opened() {
        let class = tempfile::tempdir().unwrap();
        let path = class.path().join("wakeup1");
        fs::create_dir(&path).unwrap();
        let folder = File::open(&path).unwrap();
        assert!(!has_left(&folder, &path));
        fs::remove_dir(&path).unwrap();
        assert!(has_left(&folder, &path));
        fs::create_dir(&path).unwrap();
        assert!(has_left(&folder, &path));
    }
}
