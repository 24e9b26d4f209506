//! Whether the caller may take locks. Nodes are opened and never written, so none is taken.

use super::services::Hal;
use super::{Check, Status, Subject};
use crate::context::Root;
use crate::nodes::STATE;
use nix::unistd::{Gid, Group, Uid, User};
use std::fs::File;
use std::os::unix::fs::MetadataExt;

const CAP_BLOCK_SUSPEND: u32 = 36;
const LOCK_NODES: [&[&str]; 2] =
    [&["/dev/wakelock"], &["/sys/power/wake_lock", "/sys/kernel/wakelock/wake_lock"]];

/// A process's credentials.
struct Caller {
    uid: u32,
    /// Its effective group first.
    groups: Vec<u32>,
    may_block_suspend: bool,
}

impl Caller {
    fn read(root: &Root, process: &str) -> Option<Self> {
        let status = root.read(format!("/proc/{process}/status")).ok()?;
        let field = |name| status.lines().find_map(|line| line.strip_prefix(name)).unwrap_or("");
        let numbers = |name| field(name).split_whitespace().filter_map(|n| n.parse::<u32>().ok());
        let gid = numbers("Gid:").nth(1)?;
        let capabilities = u64::from_str_radix(field("CapEff:").trim(), 16).ok()?;
        Some(Self {
            uid: numbers("Uid:").nth(1)?,
            groups: [gid].into_iter().chain(numbers("Groups:").filter(|g| *g != gid)).collect(),
            may_block_suspend: capabilities >> CAP_BLOCK_SUSPEND & 1 == 1,
        })
    }

    fn describe(&self) -> String {
        let groups: Vec<_> = self.groups.iter().map(|gid| group_name(*gid)).collect();
        format!("you are {}, in groups {}", user_name(self.uid), groups.join(", "))
    }
}

fn user_name(uid: u32) -> String {
    User::from_uid(Uid::from_raw(uid)).ok().flatten().map_or(uid.to_string(), |user| user.name)
}

fn group_name(gid: u32) -> String {
    Group::from_gid(Gid::from_raw(gid)).ok().flatten().map_or(gid.to_string(), |group| group.name)
}

/// Why the caller cannot open `node` for writing, if it cannot.
pub fn refusal(root: &Root, subject: Subject, node: &str) -> Option<Check> {
    let path = root.path(node);
    let error = File::options().write(true).open(&path).err()?;
    Some(match (error.raw_os_error(), path.metadata(), Caller::read(root, "self")) {
        (Some(libc::EACCES), Ok(file), Some(caller)) => {
            denied(subject, node, (file.uid(), file.gid(), file.mode()), &caller)
        }
        (Some(libc::EPERM), ..) => no_capability(subject, node),
        (Some(libc::EROFS), ..) => subject.warn(
            format!("{node} is on a read-only mount, as in a container"),
            "run on the host, or mount -o remount,rw /sys",
        ),
        _ => subject.warn(format!("cannot open {node}: {error}"), "run as root"),
    })
}

fn denied(
    subject: Subject,
    node: &str,
    (uid, gid, mode): (u32, u32, u32),
    caller: &Caller,
) -> Check {
    let (owner, group) = (user_name(uid), group_name(gid));
    let write_bit = match () {
        _ if caller.uid == uid => 0o200,
        _ if caller.groups.contains(&gid) => 0o020,
        _ => 0o002,
    };
    let fix = if mode & write_bit != 0 {
        "the mode allows it, so a security policy refuses: look for `avc: denied` in dmesg".into()
    } else if mode & 0o020 != 0 && gid != 0 {
        format!("run as root, or join the group {group}")
    } else {
        format!(
            "run as root, or join the group wakelock and: chgrp wakelock {node}; chmod g+w {node}"
        )
    };
    let mode = mode & 0o7777;
    let detail = format!(
        "EACCES: {node} belongs to {owner}:{group}, mode {mode:04o}; {}",
        caller.describe()
    );
    subject.warn(detail, fix)
}

fn no_capability(subject: Subject, node: &str) -> Check {
    subject.warn(
        format!("EPERM: a lock through {node} needs CAP_BLOCK_SUSPEND, which you lack"),
        "run as root, or grant it: `capabilities BLOCK_SUSPEND` in an init rc file, \
         AmbientCapabilities=CAP_BLOCK_SUSPEND in a systemd unit",
    )
}

/// The HAL's default rule. Asking the HAL itself would mean taking a lock.
fn hal_access(root: &Root, hal: Hal, caller: &Caller) -> Option<Check> {
    let subject = Subject("hal-access");
    let pid = match hal {
        Hal::Absent => return None,
        Hal::Ours(pid) if !cfg!(target_os = "android") => pid,
        _ => return Some(subject.ok("the SELinux policy decides (wakelock_use)")),
    };
    let is_its_user = Caller::read(root, &pid.to_string()).is_some_and(|hal| hal.uid == caller.uid);
    let in_group = caller.groups.iter().any(|gid| group_name(*gid) == "wakelock");
    Some(if caller.uid == 0 || is_its_user || in_group {
        subject.ok("you may take locks through the HAL")
    } else {
        subject.warn(
            format!("by default the HAL serves root and the group wakelock; {}", caller.describe()),
            "run as root, or join the group wakelock",
        )
    })
}

pub fn checks(root: &Root, hal: Hal) -> Vec<Check> {
    let Some(caller) = Caller::read(root, "self") else {
        let detail = "cannot read /proc/self/status, so permissions were not checked";
        return vec![Subject("locking").warn(detail, "mount -t proc proc /proc")];
    };
    let mut checks = Vec::from_iter(hal_access(root, hal, &caller));
    for (name, nodes) in ["device-access", "sysfs-access"].into_iter().zip(LOCK_NODES) {
        let Some(node) = nodes.iter().find(|node| root.path(node).exists()) else { continue };
        let refusal = refusal(root, Subject(name), node);
        let lack = (!caller.may_block_suspend).then(|| no_capability(Subject(name), node));
        checks.push(match (refusal, lack) {
            (None, None) => Subject(name).ok(format!("you may take locks through {node}")),
            (Some(mut refusal), Some(_)) if !refusal.detail.starts_with("EPERM") => {
                refusal.detail += "; you lack CAP_BLOCK_SUSPEND too";
                refusal
            }
            (Some(fault), _) | (None, Some(fault)) => fault,
        });
    }
    if !checks.iter().any(|check| check.status == Status::Ok) {
        let fix = "apply a fix above: one of the HAL, /dev/wakelock and wake_lock is enough";
        checks.push(Subject("locking").fail("there is no way for you to take a lock", fix));
    }
    if root.path(STATE).exists() {
        let subject = Subject("state-access");
        checks.push(match refusal(root, subject, STATE) {
            Some(check) => {
                Check { fix: Some("only `cycle` needs it: run that as root".into()), ..check }
            }
            None => subject.ok(format!("you may write to {STATE}")),
        });
    }
    checks
}

#[cfg(test)]
mod tests {
    use super::*;

    fn denial(mode: u32, groups: &[u32]) -> Check {
        let caller = Caller { uid: 770_001, groups: groups.to_vec(), may_block_suspend: false };
        denied(Subject("test"), "/node", (0, 770_010, 0o100_000 | mode), &caller)
    }

    #[test]
    fn a_denial_sets_the_node_beside_the_caller() {
        let check = denial(0o660, &[770_002, 770_003]);
        let detail = "EACCES: /node belongs to root:770010, mode 0660; \
                      you are 770001, in groups 770002, 770003";
        assert_eq!(check.detail, detail);
        assert_eq!(check.fix.unwrap(), "run as root, or join the group 770010");
    }

    #[test]
    fn the_fix_follows_from_the_mode() {
        assert!(denial(0o644, &[770_010]).fix.unwrap().contains("chmod g+w /node"));
        assert!(denial(0o660, &[770_010]).fix.unwrap().contains("security policy"));
    }
}
