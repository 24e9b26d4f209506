//! The snapshot without the module: ten files for each source in `/sys/class/wakeup`.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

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
        for entry in fs::read_dir(&class).map_err(failed)? {
            let entry = entry.map_err(failed)?;
            let dir = entry.path();
            let id = entry
                .file_name()
                .to_str()
                .and_then(|name| name.strip_prefix("wakeup")?.parse().ok());
            match read_source(&dir, id.unwrap_or(u32::MAX)) {
                Ok(source) => sources.push(source),
                // It was removed while we read it, so nothing is missing.
                Err((_, cause)) if cause.raw_os_error() == Some(libc::ENODEV) => {}
                Err(_) if matches!(dir.try_exists(), Ok(false)) => {}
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

fn read_source(dir: &Path, id: u32) -> Reading<Source> {
    let count = |file| {
        read(dir.join(file), |text| std::str::from_utf8(text).ok()?.trim().parse::<u64>().ok())
    };
    let time = |file| count(file).map(Duration::from_millis);
    let name =
        read(dir.join("name"), |text| Some(text.strip_suffix(b"\n").unwrap_or(text).into()))?;
    let active_time = time("active_time_ms")?;
    Ok(Source {
        name,
        id,
        active: !active_time.is_zero(),
        active_count: count("active_count")?,
        event_count: count("event_count")?,
        wakeup_count: count("wakeup_count")?,
        expire_count: count("expire_count")?,
        active_time,
        total_time: time("total_time_ms")?,
        max_time: time("max_time_ms")?,
        last_change: time("last_change_ms")?,
        prevent_suspend_time: time("prevent_suspend_time_ms")?,
        ..Source::default()
    })
}

/// sysfs gives a whole value to one read, which saves the calls that look for the file's end.
fn read<T>(path: PathBuf, parse: impl FnOnce(&[u8]) -> Option<T>) -> Reading<T> {
    let mut text = [0; 4096];
    File::open(&path)
        .and_then(|mut file| file.read(&mut text))
        .and_then(|length| {
            parse(&text[..length])
                .ok_or_else(|| io::Error::new(io::ErrorKind::InvalidData, "not a number"))
        })
        .map_err(|cause| (path, cause))
}
