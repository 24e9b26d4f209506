//! Who may call what, where no SELinux policy decides it.

use std::collections::BTreeMap;
use std::fs;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use nix::unistd::{geteuid, Group, Uid, User};
use suspend_binder::{calling_pid, calling_uid, exception, Exception, Result};
use suspend_core::{Caller, Lock};

/// Looking a member up costs more than a lock does, so the answer "yes" is kept for this long.
const MEMBERSHIP_LIFE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AccessRule {
    Checked,
    Open,
}

impl AccessRule {
    pub(crate) const ALL: [Self; 2] = [Self::Checked, Self::Open];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Checked => "checked",
            Self::Open => "open",
        }
    }
}

pub(crate) struct Access {
    rule: AccessRule,
    own_uid: u32,
    group: String,
    members: Mutex<BTreeMap<Caller, Instant>>,
}

impl Access {
    pub(crate) fn new(rule: AccessRule, group: String) -> Self {
        Self { rule, own_uid: geteuid().as_raw(), group, members: Mutex::default() }
    }

    /// The caller, if it may take locks and register callbacks.
    pub(crate) fn lock_user(&self) -> Result<Caller> {
        let caller = caller();
        if self.may_control(caller) || self.is_member(caller) {
            return Ok(caller);
        }
        let fix = format!("join the group {:?}, or run as root", self.group);
        Err(denied(caller, "use wake locks", &fix))
    }

    /// The caller, if it may suspend the system and change the service.
    pub(crate) fn controller(&self) -> Result<Caller> {
        let caller = caller();
        if self.may_control(caller) {
            return Ok(caller);
        }
        Err(denied(caller, "control suspend", "run as root, or as the service's own user"))
    }

    fn may_control(&self, caller: Caller) -> bool {
        self.rule == AccessRule::Open || caller.uid == 0 || caller.uid == self.own_uid
    }

    fn is_member(&self, caller: Caller) -> bool {
        let is_fresh = |checked: &Instant| checked.elapsed() < MEMBERSHIP_LIFE;
        if Lock::lock(&self.members).get(&caller).is_some_and(is_fresh) {
            return true;
        }
        if self.look_up(caller) != Some(true) {
            return false;
        }
        let mut members = Lock::lock(&self.members);
        members.retain(|_, checked| is_fresh(checked));
        members.insert(caller, Instant::now());
        true
    }

    /// Binder names no groups. The process's own are the truth; where `/proc` hides them, or the
    /// process is in another pid namespace, the user database stands in.
    fn look_up(&self, caller: Caller) -> Option<bool> {
        let gid = match self.group.parse() {
            Ok(gid) => gid,
            Err(_) => Group::from_name(&self.group).ok()??.gid.as_raw(),
        };
        if let Ok(status) = fs::read(format!("/proc/{}/status", caller.pid)) {
            return Some(status_shows(&String::from_utf8_lossy(&status), caller.uid, gid));
        }
        let user = User::from_uid(Uid::from_raw(caller.uid)).ok()??;
        let listed = || Some(Group::from_gid(gid.into()).ok()??.mem.contains(&user.name));
        Some(user.gid.as_raw() == gid || listed()?)
    }
}

fn caller() -> Caller {
    Caller { pid: calling_pid(), uid: calling_uid() }
}

fn denied(caller: Caller, action: &str, fix: &str) -> suspend_binder::Status {
    // Only for debugging: any user can cause this line as often as they like.
    log::debug!("pid {}, uid {}, may not {action}", caller.pid, caller.uid);
    exception(Exception::Security, &format!("user {} may not {action}; {fix}", caller.uid))
}

/// Whether `/proc/PID/status` is that of a process of user `uid` in group `gid`. The user is checked
/// because the pid may have passed to another process.
fn status_shows(status: &str, uid: u32, gid: u32) -> bool {
    let ids = |field| {
        let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap_or_default();
        line.split_whitespace().filter_map(|id| id.parse::<u32>().ok())
    };
    let effective = |field| ids(field).nth(1);
    effective("Uid:") == Some(uid)
        && (effective("Gid:") == Some(gid) || ids("Groups:").any(|id| id == gid))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn effective_and_supplementary_groups_count_for_the_calling_user_only() {
        let status =
            "Name:\tGroups: 7\nUid:\t1\t2\t3\t4\nGid:\t10\t20\t30\t40\nGroups:\t50 3010 \n";
        let members: Vec<_> = (0..4000).filter(|&gid| status_shows(status, 2, gid)).collect();
        assert_eq!(members, [20, 50, 3010]);
        assert!(!status_shows(status, 1, 3010));
    }
}
