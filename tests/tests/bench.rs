//! The bench itself: what a guest offers, and that a bad run fails.

use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use boot_tests::{on_kernels, Guest, Kernel};
use xtask::guest::Job;

fn failure_of(guest: Guest, script: &str) -> String {
    format!("{:#}", guest.boot(Job::Collected(script)).unwrap().end().unwrap_err())
}

fn a_script_gets_its_files_and_gives_back_its_streams_and_status(kernel: Kernel) {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("say it");
    std::fs::write(&program, "#!/bin/sh\necho \"in $PWD\"\n").unwrap();
    std::fs::set_permissions(&program, PermissionsExt::from_mode(0o755)).unwrap();
    let script = r"
        './say it'; [ -t 1 ] || echo piped; printf 'a\r\n\tb'
        echo oh >&2
        sleep 1000 &
        exit 3";
    let guest = Guest::new(kernel).bare().copy(&program);
    let run = guest.boot(Job::Collected(script)).unwrap().end().unwrap();
    assert_eq!((&*run.stdout, &*run.stderr, run.status), ("in /data\npiped\na\r\n\tb", "oh\n", 3));
}
on_kernels!(a_script_gets_its_files_and_gives_back_its_streams_and_status: rust, arm64);

#[test]
fn a_guest_that_sleeps_for_ever_fails_and_says_so() {
    let guest = Guest::new(Kernel::Rust).bare().timeout(Duration::from_secs(10));
    let failure = failure_of(guest, "echo mem > /sys/power/state");
    assert!(
        failure.contains("with the guest asleep") && failure.contains("--- console"),
        "{failure}"
    );
}

#[test]
fn a_panic_fails_the_run_and_shows_the_console() {
    let failure = failure_of(Guest::new(Kernel::Rust).bare(), "echo c > /proc/sysrq-trigger");
    assert!(failure.starts_with("the kernel reported: Kernel panic"), "{failure}");
    assert!(failure.contains("Call Trace"), "{failure}");
}

#[test]
fn a_silent_warning_fails_a_script_that_succeeds() {
    let failure =
        failure_of(Guest::new(Kernel::Rust).bare(), "echo 512 > /proc/sys/kernel/tainted");
    assert!(failure.starts_with("the kernel ended tainted"), "{failure}");
}

#[test]
fn qemu_ends_with_the_thread_that_started_it() {
    let marker = format!("abandoned={}", std::process::id());
    let is_running = || {
        let processes = std::fs::read_dir("/proc").unwrap().flatten();
        processes
            .filter_map(|process| std::fs::read(process.path().join("cmdline")).ok())
            .any(|arguments| String::from_utf8_lossy(&arguments).contains(&marker))
    };
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let session = Guest::new(Kernel::Rust).bare().kernel_args(&marker).start("sleep 1000");
            assert!(is_running());
            // No destructor runs, as when the run is killed.
            std::mem::forget(session);
        });
    });
    let has_ended = (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        !is_running()
    });
    assert!(has_ended);
}
