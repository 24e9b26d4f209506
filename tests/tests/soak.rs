//! A short soak, and proof that each of its observer's checks can fail.

use std::process::Command;
use std::time::Duration;

use boot_tests::{on_kernels, Guest, Kernel};
use xtask::{checkout, packages, soak, step};

const SEED: u64 = 1;

fn a_short_run_with_each_fault_passes(kernel: Kernel) {
    let report = soak::soak(kernel, Duration::from_secs(20), SEED, None)
        .unwrap_or_else(|error| panic!("{error:#}"));
    let lacks_allocation_faults = report.contains("failed allocations: unavailable");
    assert_eq!(lacks_allocation_faults, kernel != Kernel::Debug, "{report}");
    assert!(!report.contains("suspends to RAM: 0"), "{report}");
}
on_kernels!(a_short_run_with_each_fault_passes: rust, debug);

/// A wrapper that gives a program a bug, and what the observer must then say.
struct Plant {
    program: &'static str,
    wrapper: &'static str,
    /// The observer ends the run early if it finds the bug on the way.
    seconds: u32,
    findings: &'static [&'static str],
}

const PLANTS: [Plant; 5] = [
    // A HAL that forgets each lock after a millisecond.
    Plant {
        program: "suspend-hal",
        wrapper: r#"exec /usr/bin/suspend-hal "$@" --cap 'soak.* 1ms'"#,
        seconds: 240,
        findings: &["suspend under a lock: "],
    },
    // One that pauses far beyond its limit.
    Plant {
        program: "suspend-hal",
        wrapper: "exec /usr/bin/suspend-hal --base-sleep-time-millis 60000",
        seconds: 0,
        findings: &["awake with no holder: no attempt in "],
    },
    // Counts, and then times, that stand still.
    Plant {
        program: "wakectl",
        wrapper: r#"/usr/bin/wakectl "$@" | sed 's/"count": *[0-9][0-9]*/"count":7/g'"#,
        seconds: 0,
        findings: &["wrong figures: ", " times, and is reported as 0"],
    },
    Plant {
        program: "wakectl",
        wrapper: r#"/usr/bin/wakectl "$@" | sed 's/"total_ms": *[0-9][0-9]*/"total_ms":7/g'"#,
        seconds: 0,
        findings: &["wrong figures: ", " ms, and is reported as 0"],
    },
    Plant {
        program: "suspend-hal",
        wrapper: r#"ln /dev/wakelock /dev/alias
                    LD_PRELOAD=/data/leak.so exec /usr/bin/suspend-hal "$@""#,
        seconds: 2,
        findings: &[
            "leak: descriptors of suspend-hal",
            ", kB of suspend-hal",
            ", threads of suspend-hal",
            ", wakeup sources",
        ],
    },
];

fn leaking_library() -> Vec<u8> {
    packages::require(&["g++"], "to plant a leak").unwrap();
    let folder = tempfile::tempdir().unwrap();
    let library = folder.path().join("leak.so");
    let mut gcc = Command::new("gcc");
    gcc.args(["-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-pthread", "-o"]).arg(&library);
    gcc.arg("-I").arg(checkout().join("kmod/include/uapi"));
    step::run("compiling a leak", gcc.arg(checkout().join("tests/soak/leak.c"))).unwrap();
    std::fs::read(library).unwrap()
}

fn the_observer_catches_each_planted_bug(kernel: Kernel) {
    let mut guest = Guest::new(kernel).bare().kernel_args(soak::KERNEL_ARGS);
    guest = guest.timeout(Duration::from_secs(600)).file("leak.so", leaking_library());
    let mut script = String::new();
    for (number, Plant { program, wrapper, seconds, .. }) in PLANTS.iter().enumerate() {
        guest = guest.file(&format!("{number}/{program}"), format!("#!/bin/sh\n{wrapper}\n"));
        // Unloading the module ends any lock that the failed run has left.
        script += &format!(
            "PATH=/data/{number}:$PATH soak {seconds} {SEED} --plain || echo \"status $?\"
             echo ===; until rmmod rust_wakelock; do sleep 0.2; done\n"
        );
    }
    let run = guest.run(&script);
    println!("{}", run.stdout);
    let reports: Vec<_> = run.stdout.split_terminator("===\n").collect();
    assert_eq!(reports.len(), PLANTS.len());
    for (plant, report) in PLANTS.iter().zip(reports) {
        for finding in plant.findings.iter().chain(&["status 1"]) {
            assert!(report.contains(finding), "no {finding:?} for `{}`:\n{report}", plant.wrapper);
        }
    }
}
on_kernels!(the_observer_catches_each_planted_bug: rust);
