//! The module's `timeouts` parameter, which ends sysfs locks that were written with no timeout.

use std::fs;
use std::time::Duration;

use crate::{Error, Kernel, Result};

const PARAMETER: &str = "sys/module/rust_wakelock/parameters/timeouts";
const FIX: &str = "load a rust_wakelock module that has the timeouts parameter";

/// The names that get a timeout, as the module lists them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Timeouts(Vec<(Vec<u8>, Duration)>);

impl Kernel {
    /// Reads the list. It applies to the module's sysfs locks, and not to the C driver's.
    pub fn timeouts(&self) -> Result<Timeouts> {
        let path = self.path(PARAMETER);
        let text = fs::read(&path).map_err(|cause| Error::on(&path, cause, FIX))?;
        let entries = text.strip_suffix(b"\n").unwrap_or(&text).split(|&byte| byte == b',');
        Ok(Timeouts(entries.filter_map(entry).collect()))
    }
}

impl Timeouts {
    /// The timeout for the lock `name`. If the list repeats a name, its last entry counts.
    pub fn get(&self, name: impl AsRef<[u8]>) -> Option<Duration> {
        self.iter().filter(|(its, _)| *its == name.as_ref()).last().map(|(_, timeout)| timeout)
    }

    /// Each name and its timeout, in the list's order.
    pub fn iter(&self) -> impl Iterator<Item = (&[u8], Duration)> {
        self.0.iter().map(|(name, timeout)| (name.as_slice(), *timeout))
    }
}

/// A name may have colons in it, so the milliseconds follow the last.
fn entry(text: &[u8]) -> Option<(Vec<u8>, Duration)> {
    let colon = text.iter().rposition(|&byte| byte == b':')?;
    let ms = std::str::from_utf8(&text[colon + 1..]).ok()?.parse().ok()?;
    Some((text[..colon].to_vec(), Duration::from_millis(ms)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_list_reads_as_the_module_reads_it() {
        let root = tempfile::tempdir().unwrap();
        let kernel = Kernel::at(root.path());
        assert!(matches!(kernel.timeouts(), Err(Error::Missing { .. })));
        let path = root.path().join(PARAMETER);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, "\n").unwrap();
        assert_eq!(kernel.timeouts().unwrap(), Timeouts::default());
        fs::write(&path, "a:1,hci:0:20,a:+5000\n").unwrap();
        let timeouts = kernel.timeouts().unwrap();
        let ms = ["a", "hci:0", "hci"].map(|name| timeouts.get(name).map(|it| it.as_millis()));
        assert_eq!(ms, [Some(5000), Some(20), None]);
    }
}
