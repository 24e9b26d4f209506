//! Which names each interface can carry. Names are bytes.

use std::borrow::Cow;

use crate::{Error, Result};

pub(crate) struct Rules {
    longest: usize,
    too_long: &'static str,
    refuses: fn(u8) -> bool,
    refusal: &'static str,
}

/// A write is cut at a page, and must have room for a timeout.
pub(crate) const SYSFS: Rules = Rules {
    longest: 4000,
    too_long: "it is longer than 4000 bytes; shorten it",
    // The kernel's isspace() is Latin-1, so 0xA0 ends a name even inside a UTF-8 character.
    refuses: |byte| matches!(byte, b' ' | 0xA0) || byte.is_ascii_control(),
    refusal: "wake_lock takes no white space, control character or byte 0xA0; use _ instead",
};

pub(crate) const DEVICE: Rules = Rules {
    longest: 4096,
    too_long: "it is longer than 4096 bytes; shorten it",
    refuses: |byte| byte.is_ascii_control(),
    refusal: "it has a control character; remove it",
};

impl Rules {
    pub(crate) fn check(&self, name: &[u8]) -> Result<()> {
        let why = if name.is_empty() {
            "it is empty; give a name"
        } else if name.len() > self.longest {
            self.too_long
        } else if name.iter().copied().any(self.refuses) {
            self.refusal
        } else {
            return Ok(());
        };
        Err(Error::BadName { name: String::from_utf8_lossy(name).chars().take(80).collect(), why })
    }

    fn nearest<'a>(&self, name: &'a str) -> Cow<'a, str> {
        if self.check(name.as_bytes()).is_ok() {
            return name.into();
        }
        let mut nearest = String::new();
        for character in name.chars() {
            let refused = character.encode_utf8(&mut [0; 4]).bytes().any(self.refuses);
            let character = if refused { '_' } else { character };
            if nearest.len() + character.len_utf8() > self.longest {
                break;
            }
            nearest.push(character);
        }
        if nearest.is_empty() {
            nearest.push('_');
        }
        nearest.into()
    }
}

/// The nearest name that [`SysfsLocks`](crate::SysfsLocks) accepts: what it refuses becomes `_`.
///
/// Two names may map to one, so count holders by the result.
pub fn sysfs_name(name: &str) -> Cow<'_, str> {
    SYSFS.nearest(name)
}

/// The nearest name that a [`DeviceLock`](crate::DeviceLock) accepts: what it refuses becomes `_`.
pub fn device_name(name: &str) -> Cow<'_, str> {
    DEVICE.nearest(name)
}
