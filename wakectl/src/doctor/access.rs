//! Whether the caller may take locks. Nodes are opened and never written, so none is taken.

use super::services::HalKind;
use super::{Check, Status, Subject};
use crate::context::Root;
use crate::nodes::STATE;
use nix::unistd::{Gid, Group, Uid, User};
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use wakelock_kernel::Credentials;

const LOCK_NODES: [&[&str]; 2] =
    [&["/dev/wakelock"], &["/sys/power/wake_lock", "/sys/kernel/wakelock/wake_lock"]];

fn credentials(root: &Root, process: &str) -> Option<Credentials> {
    Credentials::parse(&root.read(format!("/proc/{process}/status")).ok()?)
}

fn describe(caller: &Credentials) -> String {
    let groups: Vec<_> = caller.groups.iter().map(|gid| group_name(*gid)).collect();
    format!("you are {}, in groups {}", user_name(caller.uid), groups.join(", "))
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
    Some(match (error.raw_os_error(), path.metadata(), credentials(root, "self")) {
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
    caller: &Credentials,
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
    let detail =
        format!("EACCES: {node} belongs to {owner}:{group}, mode {mode:04o}; {}", describe(caller));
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
fn hal_access(root: &Root, hal: HalKind, caller: &Credentials) -> Option<Check> {
    let subject = Subject("hal-access");
    let pid = match hal {
        HalKind::Absent => return None,
        HalKind::Ours(pid) if !cfg!(target_os = "android") => pid,
        _ => return Some(subject.ok("the SELinux policy decides (wakelock_use)")),
    };
    let is_its_user = credentials(root, &pid.to_string()).is_some_and(|hal| hal.uid == caller.uid);
    let in_group = caller.groups.iter().any(|gid| group_name(*gid) == "wakelock");
    Some(if caller.uid == 0 || is_its_user || in_group {
        subject.ok("you may take locks through the HAL")
    } else {
        subject.warn(
            format!("by default the HAL serves root and the group wakelock; {}", describe(caller)),
            "run as root, or join the group wakelock",
        )
    })
}

pub fn checks(root: &Root, hal: HalKind) -> Vec<Check> {
    let Some(caller) = credentials(root, "self") else {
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
        let groups = groups.iter().map(u32::to_string).collect::<Vec<_>>();
        let (gid, all) = (&groups[0], groups.join(" "));
        let status = format!("Uid: 0 770001\nGid: 0 {gid}\nGroups: {all}\nCapEff: 0");
        let caller = Credentials::parse(&status).unwrap();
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
