// SPDX-License-Identifier: GPL-2.0

//! `add-to-kernel.sh`, on the skeleton of a kernel tree. The `builtin` kernel is its real test.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../add-to-kernel.sh");
const IOCTL_NUMBERS: &str = "Documentation/userspace-api/ioctl/ioctl-number.rst";
const SELFTESTS: &str = "tools/testing/selftests/Makefile";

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
        ("Documentation/ABI/testing/sysfs-power", ""),
        (
            IOCTL_NUMBERS,
            "0x00  a\n'w'   b\n0xB8  c\n      d\n0xC0  e\n====\n",
        ),
        (
            SELFTESTS,
            "TARGETS += vDSO\nTARGETS += mm\nTARGETS += x86\nall:\n",
        ),
    ] {
        let path = tree.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    tree
}

/// The exit status and standard error.
fn script(flags: &[&str], tree: &Path) -> (i32, String) {
    let mut command = Command::new(SCRIPT);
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
fn the_header_the_documentation_and_the_selftest_go_to_their_places() {
    let tree = tree();
    script(&[], tree.path());
    let read = |path: &str| fs::read_to_string(tree.path().join(path)).unwrap();
    assert!(read(IOCTL_NUMBERS).contains("d\n0xBD  01-0F  uapi/linux/wakelock.h\n0xC0"));
    assert!(read(SELFTESTS).contains("mm\nTARGETS += wakelock\nTARGETS += x86"));
    assert!(read("tools/testing/selftests/wakelock/wakelock.sh").contains("KTAP"));
    assert!(read("Documentation/ABI/testing/dev-wakelock").starts_with("What:"));
    let source = read("kernel/power/rust_wakelock/uapi/header.rs");
    let included = source.split('"').nth(1).unwrap();
    assert_eq!(
        read(&format!("kernel/power/rust_wakelock/uapi/{included}")),
        read("include/uapi/linux/wakelock.h")
    );
}

#[test]
fn a_tree_without_documentation_or_tests_gets_the_rest() {
    let tree = tree();
    for folder in ["Documentation", "tools"] {
        fs::remove_dir_all(tree.path().join(folder)).unwrap();
    }
    assert_eq!(script(&[], tree.path()), (0, String::new()));
    let has = |path| tree.path().join(path).exists();
    assert!(has("include/uapi/linux/wakelock.h") && !has("Documentation") && !has("tools"));
}

#[test]
fn the_tree_may_be_given_by_a_relative_path() {
    let (by_dot, by_path) = (tree(), tree());
    let output = Command::new(SCRIPT).current_dir(&by_dot).arg(".").output();
    assert!(output.unwrap().status.success());
    script(&[], by_path.path());
    assert!(are_equal(&by_dot, &by_path));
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
    for path in [
        "kernel/power/rust_wakelock",
        "tools/testing/selftests/wakelock",
    ] {
        let tree = tree();
        let theirs = tree.path().join(path);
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
