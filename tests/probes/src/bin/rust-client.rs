//! A user of `suspend-client`. Each line of input is one call, and is answered with one line.

use std::collections::HashMap;
use std::io;
use std::time::Duration;

use suspend_client::stats::HAL_SERVICE;
use suspend_client::{Autosuspend, Client, Result, Stats, WakeLock};

#[derive(Default)]
struct Guards {
    locks: HashMap<String, WakeLock>,
    autosuspend: Option<Autosuspend>,
}

impl Guards {
    /// `None` stands for "ok".
    fn call(&mut self, command: &str, argument: &str) -> Result<Option<String>> {
        let (client, stats) = (Client::deferred(), Stats::new());
        match (command, argument) {
            ("connect", _) => _ = Client::connect()?,
            ("acquire", name) => drop(self.locks.insert(name.into(), client.acquire(name)?)),
            ("release", name) => drop(self.locks.remove(name)),
            ("autosuspend", "true") => self.autosuspend = Some(client.enable_autosuspend()?),
            ("autosuspend", _) => self.autosuspend = None,
            ("granted", name) => return answer(self.locks[name].is_granted()),
            ("force", _) => return answer(client.force_suspend()?),
            ("attempts", _) => return answer(stats.suspends()?.attempts),
            ("wakeups", _) => return answer(&stats.wakeups()?[0].name),
            ("mode", _) => return answer(stats.status()?.map_or("stock".into(), |s| s.lock_mode)),
            ("enabled", _) => {
                return answer(stats.status()?.is_some_and(|s| s.autosuspend_enabled))
            }
            ("dump", option) => {
                return answer(
                    stats.dump(HAL_SERVICE, &[option.into()])?.trim().lines().next().unwrap_or(""),
                )
            }
            ("held", _) => {
                let held = stats.wake_locks()?.into_iter().filter(|l| l.active && !l.is_kernel);
                let mut names: Vec<_> =
                    held.map(|lock| lock.name.chars().take(12).collect::<String>()).collect();
                names.sort();
                return answer(format!("{names:?}"));
            }
            ("descriptors", most) => limit_descriptors(most.parse().expect("a number")),
            ("hurried", _) => drop(stats.deadline(Duration::from_millis(300)).wake_locks()?),
            _ => return answer("unknown command"),
        }
        Ok(None)
    }
}

fn limit_descriptors(most: libc::rlim_t) {
    let limit = libc::rlimit { rlim_cur: most, rlim_max: most };
    // SAFETY: `limit` outlives the call, which only reads it.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) }, 0);
}

fn answer(value: impl ToString) -> Result<Option<String>> {
    Ok(Some(value.to_string()))
}

fn main() -> io::Result<()> {
    let mut guards = Guards::default();
    for line in io::stdin().lines() {
        let line = line?;
        let (command, argument) = line.split_once(' ').unwrap_or((&line, ""));
        match guards.call(command, argument) {
            Ok(answer) => println!("{}", answer.as_deref().unwrap_or("ok")),
            Err(error) => println!("{error}"),
        }
    }
    Ok(())
}
