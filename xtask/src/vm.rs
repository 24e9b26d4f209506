//! `cargo xtask vm`: a script or a shell in a guest.

use std::fs;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{bail, Context, Result};
use nix::sys::termios::{tcgetattr, tcsetattr, SetArg};

use crate::guest::Job;
use crate::{Guest, Kernel};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(120);

/// Boots a guest, runs a script in it as root, and exits with the script's status
#[derive(clap::Args)]
pub struct Args {
    /// The kernel to boot
    #[arg(long, value_name = "NAME", default_value = "rust")]
    kernel: Kernel,
    /// Load no module and start no service
    #[arg(long)]
    bare: bool,
    /// Copy a file or folder into /data, the working directory
    #[arg(long, value_name = "PATH")]
    copy: Vec<PathBuf>,
    /// Fail if the script takes longer [default: 120s; a shell has no limit]
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    timeout: Option<Duration>,
    /// The number of CPUs
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..=4))]
    cpus: u32,
    /// Add the boot tests' own programs
    #[arg(long)]
    probes: bool,
    /// Commands, or a file of them; without it, a shell, or the commands on standard input
    script: Option<String>,
}

/// Runs the command.
pub fn run(args: Args) -> Result<ExitCode> {
    for path in &args.copy {
        // Now, rather than after a kernel has been built.
        fs::metadata(path).with_context(|| format!("cannot copy {}", path.display()))?;
    }
    let mut guest = args.copy.iter().fold(Guest::new(args.kernel).java(), Guest::copy);
    guest = if args.bare { guest.bare() } else { guest };
    guest = if args.probes { guest } else { guest.without_probes() };
    guest = guest.cpus(args.cpus);
    let run = match read_script(args.script)? {
        Some(script) => {
            let timeout = args.timeout.unwrap_or(DEFAULT_TIMEOUT);
            guest.timeout(timeout).boot(Job::Relayed(&script))?.end()?
        }
        None => {
            // QEMU makes the terminal raw, and cannot put it back if it is killed.
            let terminal = tcgetattr(io::stdin())?;
            let run = guest.timeout(args.timeout).boot(Job::Shell).and_then(|shell| shell.end());
            tcsetattr(io::stdin(), SetArg::TCSANOW, &terminal)?;
            run?
        }
    };
    Ok(ExitCode::from(u8::try_from(run.status).unwrap_or(u8::MAX)))
}

fn read_script(argument: Option<String>) -> Result<Option<String>> {
    let bytes = match &argument {
        None if io::stdin().is_terminal() => return Ok(None),
        Some(path) if Path::new(path).is_file() => {
            fs::read(path).with_context(|| format!("cannot read {path}"))?
        }
        Some(commands) if commands != "-" => return Ok(argument),
        _ => {
            let mut bytes = Vec::new();
            io::stdin().read_to_end(&mut bytes)?;
            bytes
        }
    };
    // A program's path is a command for the guest, even if the host has a file there.
    if bytes.starts_with(b"\x7fELF") {
        return Ok(argument);
    }
    decode(&bytes).map(Some)
}

/// Text as editors save it, as text that `sh` reads.
fn decode(bytes: &[u8]) -> Result<String> {
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    if is_malformed || text.contains('\0') {
        bail!("the script is neither UTF-8 nor UTF-16 with a byte-order mark; save it as UTF-8");
    }
    Ok(text.replace("\r\n", "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_script_saved_on_windows_reads_like_a_clean_one() {
        let windows = "\u{feff}echo é\r\nexit 3\r\n";
        let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(decode(windows.as_bytes()).unwrap(), "echo é\nexit 3\n");
        assert_eq!(decode(&utf16).unwrap(), "echo é\nexit 3\n");
        assert!(decode(&utf16[2..]).unwrap_err().to_string().contains("save it as UTF-8"));
    }
}
