//! A client's child of `fork`.
//!
//! | how | the child |
//! |---|---|
//! | `release` | releases its parent's lock, and exits |
//! | `exit` | runs its destructors, and exits |
//! | `exec` | fails to run another program, runs its destructors, and exits |
//! | `linger` | calls nothing of ours, answers one line of input with `ok`, and exits |

use anyhow::{ensure, Context, Result};
use nix::sys::wait::{waitpid, WaitStatus};
use nix::unistd::{self, ForkResult};

use crate::Client;

/// Waits for the child, unless that lingers.
pub fn fork(client: &mut Client, kind: &str, request: &str) -> Result<()> {
    let (how, lock) = request.split_once(' ').context("usage: fork HOW NAME")?;
    // SAFETY: the child allocates, which glibc allows after `fork`. Beyond that it calls only the
    // client libraries, whose behaviour in a child is what is tested.
    match unsafe { unistd::fork() }? {
        ForkResult::Parent { .. } if how == "linger" => Ok(()),
        ForkResult::Parent { child } => {
            let end = waitpid(child, None)?;
            ensure!(end == WaitStatus::Exited(child, 0), "the child ended as {end:?}");
            Ok(())
        }
        ForkResult::Child => {
            // Each call may fail. What counts is the effect on the parent's lock.
            match how {
                "release" => drop(client.serve(kind, "release", lock)),
                "exec" => drop(unistd::execv(c"/no/such/program", &[c"program"])),
                "linger" if unistd::read(0, &mut [0; 64]).is_ok_and(|length| length > 0) => {
                    println!("ok");
                }
                _ => {}
            }
            drop(std::mem::take(client));
            std::process::exit(0)
        }
    }
}
