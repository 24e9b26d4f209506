//! Who or what is behind an event, so that the status can say why the screen is on or off.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Millis;

/// Where an event came from.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)] // Each variant describes its fields.
pub enum Origin {
    /// The power manager itself: a timeout, say, or its start.
    #[default]
    PowerManager,
    /// A charger was plugged or unplugged.
    Charger,
    /// The input device with this `node`, such as `event3`, and this `name`.
    Input { node: String, name: String },
    /// The caller with this `pid` and `uid`. Its `command` is empty if that is not known.
    Process { command: String, pid: i32, uid: u32 },
    /// The flags of the lock with this `tag`, which this `pid` and `uid` hold.
    Lock { tag: String, pid: i32, uid: u32 },
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PowerManager => f.write_str("the power manager"),
            Self::Charger => f.write_str("the charger"),
            Self::Input { node, name } => write!(f, "input {node} ({name:?})"),
            Self::Process { command, pid, uid } => {
                write!(f, "process {command:?} (pid {pid}, uid {uid})")
            }
            Self::Lock { tag, pid, uid } => write!(f, "lock {tag:?} (pid {pid}, uid {uid})"),
        }
    }
}

/// When something last happened, and who or what made it happen.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cause {
    /// How long ago, not counting time in suspend.
    pub age_ms: Millis,
    /// Who or what, in words.
    pub by: String,
    /// The input device's name, if it was one.
    pub device: Option<String>,
    /// The process, if it was one.
    pub pid: Option<i32>,
    /// That process's user.
    pub uid: Option<u32>,
}

impl Cause {
    pub(crate) fn new(origin: &Origin, age_ms: Millis) -> Self {
        let (device, process) = match origin {
            Origin::PowerManager | Origin::Charger => (None, None),
            Origin::Input { name, .. } => (Some(name.clone()), None),
            Origin::Process { pid, uid, .. } | Origin::Lock { pid, uid, .. } => {
                (None, Some((*pid, *uid)))
            }
        };
        let (pid, uid) = process.unzip();
        Self { age_ms, by: origin.to_string(), device, pid, uid }
    }
}
