//! Building the module as a user does, and sending it as a patch.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use boot_tests::{on_kernels, Kernel};
use tempfile::TempDir;
use xtask::kernel::module::Files;
use xtask::kernel::Source;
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

/// Kleaf reads none of our makefiles. It writes one like this from `BUILD.bazel`.
fn it_builds_without_our_makefiles(kernel: Kernel) {
    let objects = "obj-m += rust_wakelock.o\nrust_wakelock-y += kmod/wakelock.o kmod/shims.o";
    let files = Files::read().unwrap().replace("Kbuild", "obj-m += kmod/", objects).unwrap();
    assert!(files.build(&kernel.build().unwrap()).unwrap().exists());
}
on_kernels!(it_builds_without_our_makefiles: stock, latest);

#[test]
fn a_header_that_differs_from_the_rust_stops_the_build() {
    let header = "kmod/include/uapi/linux/wakelock.h";
    let changes = [
        ("\t__u32 pid;\n\t__u32 uid;", "\t__u32 uid;\n\t__u32 pid;"),
        ("\t__u32 reserved;", "\t__u16 reserved;"),
        ("_MAX 4096", "_MAX 40960"),
        ("MAGIC, 4,", "MAGIC, 5,"),
    ];
    let files = (changes.iter())
        .fold(Files::read().unwrap(), |files, (old, new)| files.replace(header, old, new).unwrap());
    let failure = format!("{:#}", files.build(&Kernel::Rust.build().unwrap()).unwrap_err());
    assert!(failure.contains("due to 4 previous errors"), "{failure}");
    assert!(failure.contains("uapi.rs, which has: #define WAKELOCK_IOC_SNAPSHOT"), "{failure}");
}

#[test]
fn checkpatch_has_no_error_on_what_the_installer_adds() {
    let tree = TempDir::new().unwrap();
    let script = r#"
        set -e
        (cd "$1" && cp --parents kernel/power/Kconfig kernel/power/Makefile rust/ffi.rs \
            rust/kernel/alloc/kvec.rs Documentation/ABI/testing/sysfs-power \
            Documentation/userspace-api/ioctl/ioctl-number.rst tools/testing/selftests/Makefile \
            "$OLDPWD")
        git init --quiet; git add --all; before=$(git write-tree)
        "$2" . > /dev/null
        git add --all; git diff --cached --name-only "$before"
        git diff --cached "$before" | "$1/scripts/checkpatch.pl" --root "$1" --no-signoff - || true"#;
    let mut sh = Command::new("sh");
    sh.current_dir(&tree).args(["-c", script, "sh"]).arg(Source::of(Kernel::Rust).unwrap().tree);
    let output = sh.arg(xtask::checkout().join("kmod/add-to-kernel.sh")).output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    for expected in [
        "Documentation/ABI/testing/dev-wakelock\n",
        "ioctl-number.rst\n",
        "\ninclude/uapi/linux/wakelock.h\n",
        "selftests/wakelock/wakelock.sh\n",
        "total: 0 errors",
    ] {
        assert!(report.contains(expected), "no {expected:?} in:\n{report}\n{output:?}");
    }
}

/// A mangled name changes with the compiler, so its plain name in the comment is compared.
#[test]
fn the_symbol_list_for_gki_is_that_of_the_built_module() {
    let kleaf = xtask::checkout().join("android/kleaf");
    let module = Files::read().unwrap().build(&Kernel::Stock.build().unwrap()).unwrap();
    let mut script = Toolchain::get().unwrap().command(kleaf.join("symbol-list.sh"));
    let built = String::from_utf8(script.arg(&module).output().unwrap().stdout).unwrap();
    let shipped = fs::read_to_string(kleaf.join("symbols")).unwrap();
    let names = |list: &str| -> Vec<String> {
        list.lines().filter(|line| !line.starts_with("  _R")).map(String::from).collect()
    };
    assert!(
        built.contains("  wakeup_source_register\n") && built.contains("# kernel::"),
        "{built}"
    );
    assert_eq!(
        names(&shipped),
        names(&built),
        "run: NM=llvm-nm-19 android/kleaf/symbol-list.sh {} > android/kleaf/symbols",
        module.display()
    );
}
