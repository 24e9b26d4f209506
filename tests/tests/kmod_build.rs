//! Building the module as a user does: `make -C KDIR M=$PWD`.

use std::path::Path;
use std::process::{Command, Output};

use boot_tests::Kernel;
use tempfile::TempDir;
use xtask::toolchain::Toolchain;

fn checkout_copy() -> TempDir {
    let copy = TempDir::new().unwrap();
    let mut cp = Command::new("cp");
    cp.current_dir(xtask::checkout()).args(["-R", "Kbuild", "kmod", ".gitignore"]).arg(copy.path());
    assert!(cp.status().unwrap().success());
    copy
}

fn make(dir: &Path, arguments: &[&str]) -> Output {
    let kernel = Kernel::Rust.build().unwrap();
    let mut make = Kernel::Rust.make(&Toolchain::get().unwrap(), &kernel.tree);
    make.arg(format!("M={}", dir.display())).args(arguments).output().unwrap()
}

fn unignored_files(dir: &Path) -> String {
    let list = "git init --quiet && git ls-files --others --exclude-standard";
    let output = Command::new("sh").current_dir(dir).args(["-c", list]).output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_build_in_place_gives_the_module_and_leaves_git_clean() {
    let copy = checkout_copy();
    let (module, before) =
        (copy.path().join("kmod/rust_wakelock.ko"), unignored_files(copy.path()));
    let built = make(copy.path(), &[]);
    assert!(built.status.success() && module.exists(), "{built:?}");
    assert_eq!(unignored_files(copy.path()), before);
    assert!(make(copy.path(), &["clean"]).status.success() && !module.exists());
}

#[test]
fn an_unfit_kernel_or_compiler_gets_a_message_that_says_what_to_change() {
    let copy = checkout_copy();
    for (setting, advice) in [
        ("CONFIG_RUST=", "Set CONFIG_RUST=y"),
        ("CONFIG_PM_SLEEP=", "Set CONFIG_SUSPEND=y"),
        ("CONFIG_64BIT=", "Build for a 64-bit one"),
        ("RUSTC=gcc", "Put the kernel's rustc first on PATH"),
        ("RUSTC=no-such-rustc", "not installed"),
    ] {
        let output = make(copy.path(), &[setting]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains(advice), "{setting}: {message}");
    }
}
