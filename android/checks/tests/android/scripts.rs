//! The scripts that users run on their workstation.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use tempfile::TempDir;
use xtask::step;

use crate::{path, read};

const SERVER: &str = r#"class SystemServer {
    void run() {
        System.loadLibrary("android_servers");
        run();
    }
}
"#;

struct Tree {
    root: TempDir,
    server: PathBuf,
}

impl Tree {
    fn with(server_text: &str) -> Result<Self> {
        let root = tempfile::Builder::new().prefix("a tree ").tempdir()?;
        let folder = root.path().join("frameworks/base/services/java/com/android/server");
        fs::create_dir_all(&folder)?;
        fs::write(folder.join("SystemServer.java"), server_text)?;
        Ok(Self { root, server: folder.join("SystemServer.java") })
    }

    /// Returns the file's text afterwards.
    fn hand_over(&self, flags: &[&str]) -> Result<String> {
        step::output(Command::new(path("hand-over-natives.sh")).args(flags).arg(self.root.path()))?;
        Ok(fs::read_to_string(&self.server)?)
    }
}

#[test]
fn the_hand_over_adds_one_line_once_and_can_be_undone() -> Result<()> {
    for original in [SERVER.to_owned(), SERVER.replace('\n', "\r\n")] {
        let tree = Tree::with(&original)?;
        let edited = tree.hand_over(&[])?;
        let mut lines: Vec<_> = edited.split_inclusive('\n').collect();
        let added = lines.remove(3);
        assert!(added.starts_with("        try { System.loadLibrary(\"suspend_jni\");"), "{added}");
        assert_eq!(added.ends_with("\r\n"), original.contains('\r'));
        assert_eq!(lines.concat(), original);
        assert_eq!(tree.hand_over(&[])?, edited);
        assert_eq!(tree.hand_over(&["--undo"])?, original);
    }
    Ok(())
}

#[test]
fn the_added_line_is_java() -> Result<()> {
    let tree = Tree::with(SERVER)?;
    tree.hand_over(&[])?;
    let log = tree.root.path().join("Slog.java");
    let class = "public class Slog { private Slog() {} \
                 public static void w(String tag, String text, Throwable cause) {} }";
    fs::write(&log, format!("package android.util; {class}"))?;
    xtask::java::compile(&[tree.server.clone(), log], tree.root.path())
}

#[test]
fn an_unfamiliar_system_server_is_left_alone() -> Result<()> {
    for original in [SERVER.replace("System.load", "// System.load"), SERVER.repeat(2)] {
        let tree = Tree::with(&original)?;
        let error = tree.hand_over(&[]).unwrap_err().to_string();
        assert!(error.contains("Add this by hand"), "{error}");
        assert_eq!(fs::read_to_string(&tree.server)?, original);
        assert_eq!(fs::read_dir(tree.server.parent().unwrap())?.count(), 1);
    }
    Ok(())
}

/// An `adb` with no device behind it. It keeps the script that it is sent.
const ADB: &str = r#"#!/bin/sh
case $* in
get-state) echo device ;;
'shell id -u') echo "${DEVICE_UID-0}" ;;
'shell getprop sys.boot_completed') echo 1 ;;
'shell sh -s --') cat > "$0.sent"; exit "${SCRIPT_STATUS-0}" ;;
'shell dmesg') echo "${KERNEL_LOG-}" ;;
esac
"#;

#[test]
fn the_smoke_test_sends_the_device_script_and_passes_on_each_failure() -> Result<()> {
    let tools = tempfile::tempdir()?;
    let adb = tools.path().join("adb");
    fs::write(&adb, ADB)?;
    fs::set_permissions(&adb, fs::Permissions::from_mode(0o755))?;
    let run = |variable: &str, value: &str| {
        let mut test = Command::new(path("cuttlefish/smoke-test.sh"));
        test.env("PATH", format!("{}:/usr/bin:/bin", tools.path().display()));
        step::output(test.env(variable, value))
    };
    assert!(run("SCRIPT_STATUS", "0")?.ends_with("ok: no SELinux denial\n"));
    assert_eq!(fs::read_to_string(adb.with_extension("sent"))?, read("cuttlefish/on-device.sh"));
    assert!(run("SCRIPT_STATUS", "1").is_err());
    assert!(run("DEVICE_UID", "2000").unwrap_err().to_string().contains("userdebug"));
    assert!(run("KERNEL_LOG", "avc:  denied { read } scontext=u:r:system_suspend:s0").is_err());
    Ok(())
}
