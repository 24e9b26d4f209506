//! SELinux labels of wakeup sources. Android's HAL may read only those labelled `sysfs_wakeup`.

use super::{Check, Subject};
use crate::context::Root;
use std::collections::BTreeSet;
use std::ffi::CString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const LABEL: &str = "u:object_r:sysfs_wakeup:s0";

/// Other systems' policies have no such label, so only Android is checked.
pub(super) fn check(root: &Root) -> Option<Check> {
    if !root.path("/system/etc/selinux").exists() {
        return None;
    }
    let (subject, lines) = (Subject("selinux-labels"), genfscon_lines(root));
    Some(match lines {
        Err(error) => {
            subject.warn(format!("cannot list /sys/class/wakeup: {error}"), "run as root")
        }
        Ok(lines) if lines.is_empty() => subject.ok("every wakeup source is labelled sysfs_wakeup"),
        Ok(lines) => subject.warn(
            "the HAL cannot read wakeup sources that are not labelled sysfs_wakeup",
            format!("add to the device's genfs_contexts:\n{}", lines.join("\n")),
        ),
    })
}

/// The policy lines that would label every wakeup source that lacks the label.
pub fn genfscon_lines(root: &Root) -> std::io::Result<Vec<String>> {
    let sysfs = fs::canonicalize(root.path("/sys"))?;
    let mut lines = BTreeSet::new();
    for entry in fs::read_dir(sysfs.join("class/wakeup"))? {
        // A source may vanish while it is being looked at.
        let Ok(node) = fs::canonicalize(entry?.path()) else { continue };
        if label(&node).as_deref() != Some(LABEL) {
            lines.extend(node.strip_prefix(&sysfs).ok().map(genfscon));
        }
    }
    Ok(lines.into_iter().collect())
}

/// A source's number changes from boot to boot. `genfscon` matches by prefix, so it is left off.
fn genfscon(node: &Path) -> String {
    let node = node.to_string_lossy();
    let prefix = node.trim_end_matches(|c: char| c.is_ascii_digit());
    let prefix =
        prefix.strip_suffix("/wakeup").filter(|p| p.ends_with("/wakeup")).unwrap_or(prefix);
    let quote = if prefix.contains(' ') { "\"" } else { "" };
    format!("genfscon sysfs {quote}/{prefix}{quote} {LABEL}")
}

fn label(node: &Path) -> Option<String> {
    let path = CString::new(node.as_os_str().as_bytes()).ok()?;
    let mut value = [0_u8; 256];
    let (name, buffer) = (c"security.selinux".as_ptr(), value.as_mut_ptr().cast());
    // SAFETY: both strings end in NUL, and the kernel writes at most `value.len()` bytes to `value`.
    let length = unsafe { libc::getxattr(path.as_ptr(), name, buffer, value.len()) };
    let value = value.get(..usize::try_from(length).ok()?)?;
    Some(String::from_utf8_lossy(value).trim_end_matches('\0').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_holds_whatever_number_the_source_gets() {
        for (node, path) in [
            ("devices/platform/rtc0/wakeup/wakeup12", "/devices/platform/rtc0/wakeup"),
            ("devices/soc/power_supply/usb/wakeup7", "/devices/soc/power_supply/usb/wakeup"),
            ("devices/Fixed bus.0/wakeup/wakeup1", "\"/devices/Fixed bus.0/wakeup\""),
        ] {
            assert_eq!(genfscon(Path::new(node)), format!("genfscon sysfs {path} {LABEL}"));
        }
    }
}
