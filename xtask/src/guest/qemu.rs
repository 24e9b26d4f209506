//! QEMU's command line, and the process's life.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use anyhow::{bail, Context, Result};

use super::accelerator::Accelerator;
use super::{Guest, Job};
use crate::image::Archive;
use crate::{packages, Arch};

/// A warning stops the guest at once, and the console works through a suspend. With random load
/// addresses, an emulator would translate each program again at every start.
const KERNEL_ARGS: &str = "loglevel=5 panic=-1 oops=panic panic_on_warn=1 no_console_suspend \
                           printk.devkmsg=on norandmaps";

/// A QEMU process, killed on drop.
pub struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if it has already gone.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A running machine, and our ends of its ports.
pub struct Machine {
    _process: Process,
    pub qmp: UnixStream,
    pub console: UnixStream,
    /// `None` when the port is on our terminal.
    pub stdout: Option<UnixStream>,
    pub stderr: UnixStream,
}

pub fn install(arch: Arch) -> Result<()> {
    let qemu = match arch {
        Arch::X86_64 => "qemu-system-x86",
        Arch::Arm64 => "qemu-system-arm",
    };
    packages::require(&[qemu, "util-linux"], "to boot the guest")
}

/// The guest's names for the ports of the script's output and errors.
pub fn script_ports(arch: Arch) -> [&'static str; 2] {
    match arch {
        Arch::X86_64 => ["/dev/ttyS1", "/dev/ttyS2"],
        Arch::Arm64 => ["/dev/ttyS0", "/dev/ttyS1"],
    }
}

pub fn start(guest: &Guest, job: Job, kernel: &Path, root: &Archive) -> Result<Machine> {
    // Gone again once QEMU has opened everything, so a killed run leaves no file.
    let dir = tempfile::tempdir()?;
    root.write(BufWriter::new(File::create(dir.path().join("initramfs"))?))?;
    let mut command = machine(guest, kernel)?;
    command.current_dir(&dir).arg("-kernel").arg(kernel).args(["-initrd", "initramfs"]);
    command.args(["-S", "-mon", "chardev=qmp,mode=control"]);
    let mut port = |name: &str| -> Result<UnixListener> {
        command.args(["-chardev", &format!("socket,id={name},path={name}")]);
        Ok(UnixListener::bind(dir.path().join(name))?)
    };
    let (qmp, console, stderr) = (port("qmp")?, port("console")?, port("stderr")?);
    let stdout = if matches!(job, Job::Shell) { None } else { Some(port("stdout")?) };
    match stdout {
        Some(_) => command.stdin(Stdio::null()).stdout(Stdio::null()),
        None => command.args(["-chardev", "stdio,id=stdout,signal=off"]),
    };
    let log = dir.path().join("log");
    let mut process =
        Process(command.stderr(File::create(&log)?).spawn().context("cannot start setpriv")?);

    let connect = || -> Result<Machine> {
        let qmp = accept(&qmp, &mut process)?;
        let (console, stderr) = (accept(&console, &mut process)?, accept(&stderr, &mut process)?);
        let stdout = stdout.map(|port| accept(&port, &mut process)).transpose()?;
        resume(&qmp)?;
        Ok(Machine { _process: process, qmp, console, stdout, stderr })
    };
    connect().with_context(|| {
        let hint = "If KVM is at fault, set WAKELOCK_ACCEL=tcg";
        format!("QEMU did not start:\n{}{hint}", fs::read_to_string(&log).unwrap_or_default())
    })
}

/// Sends a QMP command that takes no arguments.
pub fn execute(mut qmp: &UnixStream, command: &str) -> io::Result<()> {
    qmp.write_all(format!("{{\"execute\": \"{command}\"}}\n").as_bytes())
}

/// Lets the machine run once QEMU will report events, so that none is missed.
fn resume(qmp: &UnixStream) -> Result<()> {
    execute(qmp, "qmp_capabilities")?;
    // One byte at a time, to leave later messages in the socket.
    let mut lines = BufReader::with_capacity(1, qmp).lines();
    while !lines.next().context("it closed its monitor")??.contains("\"return\"") {}
    Ok(execute(qmp, "cont")?)
}

fn accept(port: &UnixListener, qemu: &mut Process) -> Result<UnixStream> {
    port.set_nonblocking(true)?;
    loop {
        match port.accept() {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            result => return Ok(result?.0),
        }
        if let Some(status) = qemu.0.try_wait()? {
            bail!("it ended with {status}");
        }
        thread::sleep(Duration::from_millis(5));
    }
}

fn machine(guest: &Guest, kernel: &Path) -> Result<Command> {
    // The kernel ends QEMU when the thread that started it goes, however that happens.
    let mut command = Command::new("setpriv");
    command.args(["--pdeathsig", "KILL"]);
    let (board, console) = match guest.kernel.arch() {
        // `q35` misbehaves in S3. The third port gets an interrupt of its own.
        Arch::X86_64 => (
            "qemu-system-x86_64 -M pc -device isa-serial,chardev=console,index=0 \
             -device isa-serial,chardev=stdout,index=1 \
             -device isa-serial,chardev=stderr,index=2,irq=5",
            "ttyS0,115200",
        ),
        Arch::Arm64 => (
            "qemu-system-aarch64 -M virt -cpu cortex-a57 -serial chardev:console \
             -device pci-serial,chardev=stdout -device pci-serial,chardev=stderr",
            "ttyAMA0",
        ),
    };
    let accelerator = Accelerator::choose(guest, kernel)?;
    command.args(board.split_whitespace()).args(accelerator.qemu_options());
    command.args("-nodefaults -no-user-config -no-reboot -display none -nic none -m 1G".split(' '));
    command.args(["-smp", &guest.cpus.to_string()]);
    let (clock, own) = (accelerator.clock_args(guest.kernel.arch()), &guest.kernel_args);
    command.args(["-append", &format!("console={console} {KERNEL_ARGS} {clock}{own}")]);
    Ok(command)
}
