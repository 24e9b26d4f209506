//! Who may take locks, and who may control the device.

use nix::unistd::{Group, User};
use serde::Deserialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Permission {
    WakeLock,
    DevicePower,
}

/// For each permission: users, `@groups`, their numbers, or `*`.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Permissions {
    wake_lock: Vec<String>,
    device_power: Vec<String>,
}

impl Default for Permissions {
    fn default() -> Self {
        Self { wake_lock: vec!["@wakelock".into()], device_power: vec!["@power".into()] }
    }
}

/// Who sent a call, as the Binder driver vouches.
#[derive(Debug, Clone, Copy)]
pub struct Caller {
    pub uid: u32,
    pub pid: i32,
}

impl Caller {
    /// Binder does not carry groups, so they come from the process, which is waiting for its reply.
    fn groups(self) -> Vec<u32> {
        let status = std::fs::read(format!("/proc/{}/status", self.pid)).unwrap_or_default();
        groups_in(&String::from_utf8_lossy(&status), self.uid)
    }
}

/// None if the process is not of `uid`: the caller has died, and another has its number.
fn groups_in(status: &str, uid: u32) -> Vec<u32> {
    let numbers = |label: &str| {
        let line = status.lines().find_map(|line| line.strip_prefix(label)).unwrap_or_default();
        line.split_whitespace().filter_map(|word| word.parse::<u32>().ok())
    };
    const EFFECTIVE: usize = 1;
    if numbers("Uid:").nth(EFFECTIVE) != Some(uid) {
        return Vec::new();
    }
    numbers("Groups:").chain(numbers("Gid:").nth(EFFECTIVE)).collect()
}

/// The permissions with their names looked up, which can be slow and so is done once.
pub struct Grants {
    wake_lock: Grant,
    device_power: Grant,
}

#[derive(Default)]
struct Grant {
    everyone: bool,
    users: Vec<u32>,
    groups: Vec<u32>,
    as_written: Vec<String>,
}

impl Grant {
    fn resolve(entries: &[String]) -> Self {
        let users = vec![0, nix::unistd::geteuid().as_raw()];
        let mut grant = Self { users, as_written: entries.to_vec(), ..Self::default() };
        for entry in entries {
            let (list, id) = match entry.strip_prefix('@') {
                None if entry == "*" => {
                    grant.everyone = true;
                    continue;
                }
                None => {
                    let by_name = || Some(User::from_name(entry).ok()??.uid.as_raw());
                    (&mut grant.users, entry.parse().ok().or_else(by_name))
                }
                Some(group) => {
                    let by_name = || Some(Group::from_name(group).ok()??.gid.as_raw());
                    (&mut grant.groups, group.parse().ok().or_else(by_name))
                }
            };
            list.extend(id);
            if id.is_none() {
                log::info!("there is no {entry} on this system, so it grants nothing");
            }
        }
        grant
    }

    fn covers(&self, uid: u32, groups: impl FnOnce() -> Vec<u32>) -> bool {
        self.everyone
            || self.users.contains(&uid)
            || groups().iter().any(|group| self.groups.contains(group))
    }
}

impl Grants {
    pub fn resolve(permissions: &Permissions) -> Self {
        Self {
            wake_lock: Grant::resolve(&permissions.wake_lock),
            device_power: Grant::resolve(&permissions.device_power),
        }
    }

    /// The error says what the caller lacks, and how to get it.
    pub fn check(&self, caller: Caller, permission: Permission) -> Result<(), String> {
        let (grant, name) = match permission {
            Permission::WakeLock => (&self.wake_lock, "wake_lock"),
            Permission::DevicePower => (&self.device_power, "device_power"),
        };
        if grant.covers(caller.uid, || caller.groups()) {
            return Ok(());
        }
        Err(format!(
            "uid {} lacks the {name} permission, which root and {:?} have; join them, or add the \
             user under [permissions] in the power manager's configuration",
            caller.uid, grant.as_written
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grant_covers_root_and_whom_it_names() {
        let grant = Grant::resolve(&["70001".into(), "@70002".into(), "@no such group".into()]);
        assert!(grant.covers(0, Vec::new));
        assert!(grant.covers(70_001, Vec::new));
        assert!(grant.covers(70_003, || vec![5, 70_002]));
        assert!(!grant.covers(70_002, || vec![70_001]));
        assert!(Grant::resolve(&["*".into()]).covers(70_002, Vec::new));
    }

    #[test]
    fn taking_locks_and_controlling_the_device_are_separate() {
        let (wake_lock, device_power) = (vec!["70001".into()], vec!["70002".into()]);
        let grants = Grants::resolve(&Permissions { wake_lock, device_power });
        let may = |uid, permission| grants.check(Caller { uid, pid: 0 }, permission).is_ok();
        assert!(may(70_001, Permission::WakeLock) && !may(70_001, Permission::DevicePower));
        assert!(may(70_002, Permission::DevicePower) && !may(70_002, Permission::WakeLock));
    }

    #[test]
    fn groups_count_only_if_the_process_is_still_the_callers() {
        let status = "Name:\tGroups: 0\nUid:\t1\t2\t3\t4\nGid:\t5\t6\t7\t8\nGroups:\t9 10 \n";
        assert_eq!(groups_in(status, 2), [9, 10, 6]);
        assert_eq!(groups_in(status, 1), [0; 0]);
    }
}
