//! The power manager's log of locks that are taken and released, which many vendors switch on.

use super::fields::{self, after, number_after};
use super::stamp::Stamp;
use super::{limits, power_dump, Claim};
use crate::model::{Layer, Level, Lock};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct LockLog {
    /// By their tokens, with when each was taken.
    held: BTreeMap<u64, (Lock, Option<u64>)>,
    last_ms: Option<u64>,
    pub seen: bool,
}

impl LockLog {
    pub fn line(&mut self, line: &str) -> Claim {
        let Some(rest) = after(line, "WakeLockInternal: lock=") else { return Claim::NotMine };
        let Some(token) = fields::leading(rest) else { return Claim::NotMine };
        (self.seen, self.last_ms) = (true, Stamp::of(line).log_ms);
        if line.contains("releaseWakeLockInternal") {
            self.held.remove(&token);
        } else if let Some(lock) = lock(rest).filter(|_| self.held.len() < limits::ROWS) {
            self.held.entry(token).or_insert((lock, self.last_ms));
        }
        Claim::Read
    }

    /// The locks that the log never releases.
    pub fn finish(self) -> Vec<Lock> {
        let age = |taken: Option<u64>| self.last_ms?.checked_sub(taken?).filter(|&ms| ms > 0);
        self.held
            .values()
            .map(|(lock, taken)| Lock { active_ms: age(*taken), ..lock.clone() })
            .collect()
    }
}

/// Reads `1, flags=0x1, tag="sync", ws=null, uid=10001, pid=5`.
fn lock(text: &str) -> Option<Lock> {
    let (tag, owner) = after(text, "tag=\"")?.rsplit_once("\", ")?;
    let flags = u32::from_str_radix(after(text, "flags=0x")?.split(',').next()?, 16).ok()?;
    let level = match flags & 0xffff {
        0x01 => Level::Partial,
        0x06 => Level::ScreenDim,
        0x0a => Level::ScreenBright,
        0x1a => Level::Full,
        _ => Level::Other,
    };
    let (work_uid, package) = power_dump::work_source(owner);
    Some(Lock {
        active: true,
        uid: number_after(owner, "uid="),
        pid: number_after(owner, "pid="),
        level: Some(level),
        work_uid,
        package,
        ..Lock::new(fields::name(tag), Layer::Power)
    })
}
