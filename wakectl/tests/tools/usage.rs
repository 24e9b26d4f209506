//! Wrong usage, completions and the manual.

use crate::machine::Machine;

#[test]
fn wrong_usage_exits_with_2() {
    let machine = Machine::new();
    machine.run(&["hold", "job", "--timeout", "30"]).exits(2).says("such as 500ms");
    for args in [&[][..], &["nonsense"], &["run"], &["hold", ""], &["hold", "a", "--via", "x"]] {
        machine.run(args).exits(2);
    }
    assert_eq!(machine.read("sys/power/wake_lock"), "");
}

#[cfg(feature = "completions")]
#[test]
fn bash_completes_commands_and_values() {
    let machine = Machine::empty();
    machine.write("completion", machine.run(&["completions", "bash"]).exits(0).stdout);
    let script = r#"source "$0"
        complete() { COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
            _wakectl wakectl "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[*]}"; }
        complete wakectl autos; complete wakectl hold job --via d"#;
    let mut bash = std::process::Command::new("bash");
    let output = bash.args(["-c", script]).arg(machine.path("completion")).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "autosuspend\ndevice\n");
}

#[cfg(feature = "completions")]
#[test]
fn each_command_has_a_manual_page() {
    let machine = Machine::empty();
    machine.run(&["man", "man1"]).exits(0);
    assert!(machine.read("man1/wakectl.1").contains(r"wakectl\-hold(1)"));
    assert!(machine.read("man1/wakectl-hold.1").contains(r"\-\-timeout"));
}

#[cfg(feature = "completions")]
#[test]
fn a_closed_pipe_is_no_error_but_a_full_disk_is() {
    let machine = Machine::empty();
    let run_into = |sink: std::fs::File| -> crate::machine::Ran {
        machine.command(&["completions", "zsh"]).stdout(sink).output().unwrap().into()
    };
    let (reader, writer) = nix::unistd::pipe2(nix::fcntl::OFlag::O_CLOEXEC).unwrap();
    drop(reader);
    assert_eq!(run_into(writer.into()).exits(0).stderr, "");
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    run_into(full).exits(1).says("No space left");
}

#[test]
fn short_of_descriptors_it_says_so_and_blames_no_kernel() {
    let machine = Machine::new();
    for command in ["why", "list", "stats", "top", "doctor", "cycle", "record night"] {
        let script = format!("ulimit -n 6; exec \"$0\" --root . {command}");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_wakectl")]).current_dir(machine.path(""));
        crate::machine::Ran::from(shell.output().unwrap()).exits(1).says("ulimit -n");
    }
}
