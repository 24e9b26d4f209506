// SPDX-License-Identifier: GPL-2.0

//! `add-to-kernel.sh`, on the skeleton of a kernel tree. The `builtin` kernel is its real test.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

fn tree() -> TempDir {
    let tree = tempfile::Builder::new()
        .prefix("linux tree")
        .tempdir()
        .unwrap();
    for (path, text) in [
        ("kernel/power/Kconfig", "config SUSPEND\n"),
        ("kernel/power/Makefile", "obj-y += main.o\n"),
        ("rust/kernel/alloc/kvec.rs", ""),
        ("rust/ffi.rs", "c_long = isize;\n"),
    ] {
        let path = tree.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    tree
}

/// The exit status and standard error.
fn script(flags: &[&str], tree: &Path) -> (i32, String) {
    let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../add-to-kernel.sh"));
    let output = command
        .args(flags)
        .arg(tree)
        .env_remove("KBUILD_OUTPUT")
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn are_equal(one: &TempDir, other: &TempDir) -> bool {
    let diff = Command::new("diff")
        .arg("-rq")
        .args([one.path(), other.path()])
        .output();
    diff.unwrap().status.success()
}

#[test]
fn adding_twice_is_adding_once_and_undo_restores_the_tree() {
    let (once, twice) = (tree(), tree());
    for tree in [&once, &twice, &twice] {
        assert_eq!(script(&[], tree.path()), (0, String::new()));
    }
    assert!(once
        .path()
        .join("kernel/power/rust_wakelock/sys/wakeup.rs")
        .exists());
    assert!(are_equal(&once, &twice) && !are_equal(&once, &tree()));
    for _ in 0..2 {
        assert_eq!(script(&["--undo"], twice.path()).0, 0);
        assert!(are_equal(&twice, &tree()));
    }
}

#[test]
fn a_hard_linked_original_is_untouched() {
    let (original, copy) = (tree(), TempDir::new().unwrap());
    let link = Command::new("cp")
        .arg("-al")
        .arg(original.path().join("."))
        .arg(copy.path())
        .status();
    assert!(link.unwrap().success());
    assert_eq!(script(&[], copy.path()).0, 0);
    assert!(are_equal(&original, &tree()));
}

#[test]
fn a_last_line_without_a_newline_stays_a_line_of_its_own() {
    let tree = tree();
    let makefile = tree.path().join("kernel/power/Makefile");
    fs::write(&makefile, "obj-y += main.o").unwrap();
    script(&[], tree.path());
    assert!(fs::read_to_string(makefile)
        .unwrap()
        .starts_with("obj-y += main.o\nobj-$(CONFIG_RUST_WAKELOCK)"));
}

#[test]
fn an_unfit_tree_is_refused_with_the_reason() {
    for (missing, reason) in [
        ("kernel", "not a kernel source tree"),
        ("rust", "no Rust support"),
        ("rust/kernel/alloc", "too old"),
    ] {
        let tree = tree();
        fs::remove_dir_all(tree.path().join(missing)).unwrap();
        let (status, message) = script(&[], tree.path());
        assert!(status == 1 && message.contains(reason), "{message}");
        assert!(!tree.path().join("kernel/power/rust_wakelock").exists());
    }
}

#[test]
fn a_folder_that_is_not_ours_is_kept() {
    let tree = tree();
    let theirs = tree.path().join("kernel/power/rust_wakelock");
    fs::create_dir(&theirs).unwrap();
    assert_eq!(
        (
            script(&[], tree.path()).0,
            script(&["--undo"], tree.path()).0
        ),
        (1, 1)
    );
    assert!(theirs.exists());
}

#[test]
fn an_unfit_configuration_gets_a_warning_that_says_what_to_change() {
    for (config, advice) in [
        ("# CONFIG_RUST is not set\n", "lacks CONFIG_RUST=y"),
        (
            "CONFIG_RUST=y\nCONFIG_RUSTC_VERSION_TEXT=\"rustc 0.1\"\n",
            "configured with 'rustc 0.1'",
        ),
    ] {
        let tree = tree();
        fs::write(tree.path().join(".config"), config).unwrap();
        let (status, message) = script(&[], tree.path());
        assert!(status == 0 && message.contains(advice), "{message}");
    }
}
