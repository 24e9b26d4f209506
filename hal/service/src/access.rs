//! Who may call what, where no SELinux policy decides it.

use std::collections::BTreeMap;
use std::io;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::unistd::{geteuid, Group, Uid, User};
use suspend_binder::{calling_pid, calling_uid, exception, Exception, Result};
use suspend_core::{AnyMutex, Caller};
use wakelock_kernel::Credentials;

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

    /// Warns if the group that is to have access does not exist.
    pub(crate) fn check_group(&self) {
        if self.rule == AccessRule::Checked && matches!(self.gid(), Ok(None)) {
            log::warn!(
                "there is no group {:?}, so only root and the service's own user can take locks; \
                 create it with groupadd, or set lock_group",
                self.group
            );
        }
    }

    /// The caller, if it may take locks and register callbacks.
    pub(crate) fn lock_user(&self) -> Result<Caller> {
        let caller = caller();
        let cannot_tell = |error| {
            let why = format!("the suspend service cannot check the caller's groups: {error}");
            exception(Exception::IllegalState, &why)
        };
        if self.may_control(caller) || self.is_member(caller).map_err(cannot_tell)? {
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

    fn is_member(&self, caller: Caller) -> io::Result<bool> {
        let is_fresh = |checked: &Instant| checked.elapsed() < MEMBERSHIP_LIFE;
        if AnyMutex::lock(&self.members).get(&caller).is_some_and(is_fresh) {
            return Ok(true);
        }
        if !self.look_up(caller)? {
            return Ok(false);
        }
        let mut members = AnyMutex::lock(&self.members);
        members.retain(|_, checked| is_fresh(checked));
        members.insert(caller, Instant::now());
        Ok(true)
    }

    /// Binder names no groups. The process's own are the truth; where `/proc` hides them, or the
    /// process is in another pid namespace, the user database stands in.
    fn look_up(&self, caller: Caller) -> io::Result<bool> {
        // First, because the C library can report a lack of descriptors as "no such group".
        let credentials = Credentials::of_caller(caller.pid, caller.uid)?;
        let Some(gid) = self.gid()? else { return Ok(false) };
        if let Some(credentials) = credentials {
            return Ok(credentials.groups.contains(&gid));
        }
        let Some(user) = found(User::from_uid(Uid::from_raw(caller.uid)))? else {
            return Ok(false);
        };
        let group = found(Group::from_gid(gid.into()))?;
        Ok(user.gid.as_raw() == gid || group.is_some_and(|group| group.mem.contains(&user.name)))
    }

    fn gid(&self) -> io::Result<Option<u32>> {
        match self.group.parse() {
            Ok(gid) => Ok(Some(gid)),
            Err(_) => Ok(found(Group::from_name(&self.group))?.map(|group| group.gid.as_raw())),
        }
    }
}

/// Some C libraries answer "no such entry" with an error.
fn found<T>(lookup: nix::Result<Option<T>>) -> io::Result<Option<T>> {
    match lookup {
        Err(Errno::ENOENT | Errno::ESRCH) => Ok(None),
        other => Ok(other?),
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
