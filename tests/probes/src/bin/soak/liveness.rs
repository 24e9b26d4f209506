//! The second check: once all holders are gone, a suspend follows within the back-off limit.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{bail, Result};

use crate::machine::is_debug_kernel;
use crate::observer::Counts;
use crate::process::{output, Process, PATIENCE, TICK};
use crate::services::BACKOFF_LIMIT;
use crate::watch::Watch;

/// What the HAL may spend besides its pause: a second each on its start-up grace or a slow
/// token, on slow callbacks, and after a refused count.
const ALLOWANCE: Duration = Duration::from_secs(3);
const TICKS_BETWEEN_LOOKS: u32 = 6;

pub struct Liveness<'a> {
    watch: &'a Watch,
    /// Turns the screen off. The power manager counts as a holder until that is done.
    user: Process,
    pub limit: Duration,
    pub longest_wait: Duration,
}

impl<'a> Liveness<'a> {
    pub fn start(watch: &'a Watch) -> Result<Self> {
        let limit = BACKOFF_LIMIT + ALLOWANCE * if is_debug_kernel() { 4 } else { 1 };
        let user = Process::start("soak.user", "soak-client user")?;
        Ok(Self { watch, user, limit, longest_wait: Duration::ZERO })
    }

    /// Asks for the screen to be off. If the power manager is not idle yet, says why.
    pub fn turn_screen_off(&mut self) -> Result<Result<(), String>> {
        self.user.send("sleep")?;
        self.user.answer()
    }

    /// With all clients idle, waits until `is_enough`, and times each wait for an attempt.
    pub fn expect(&mut self, is_enough: impl Fn(Counts) -> bool) -> Result<()> {
        let (started, mut last, mut idle_ticks) = (Instant::now(), self.watch.counts()?, 0);
        let mut screen = Err(String::new());
        while !is_enough(last) {
            if screen.is_err() || idle_ticks % TICKS_BETWEEN_LOOKS == TICKS_BETWEEN_LOOKS - 1 {
                screen = self.turn_screen_off()?;
            }
            thread::sleep(if screen.is_ok() { TICK } else { 4 * TICK });
            let (counts, is_attempting) = self.watch.with(|it| (it.counts, it.is_attempting()))?;
            let is_idle = screen.is_ok() && !is_attempting && counts.attempts == last.attempts;
            idle_ticks = if is_idle { idle_ticks + 1 } else { 0 };
            last = counts;
            self.longest_wait = self.longest_wait.max(TICK * idle_ticks);
            let why = match &screen {
                _ if self.longest_wait > self.limit => format!("no attempt in {:?}", self.limit),
                _ if started.elapsed() < PATIENCE => continue,
                Ok(()) => format!("no attempt had the expected end in {PATIENCE:?}"),
                Err(why) => format!("for {PATIENCE:?}, {why}"),
            };
            let held = output("wakectl list").unwrap_or_else(|error| error.to_string());
            bail!("awake with no holder: {why}\n{held}");
        }
        Ok(())
    }

    /// Waits for one more attempt that succeeds.
    pub fn expect_suspend(&mut self) -> Result<()> {
        let successes = |counts: Counts| counts.rehearsed + counts.real;
        // One that is under way began before the clients fell idle, and shows nothing.
        let goal =
            self.watch.with(|it| successes(it.counts) + 1 + u64::from(it.is_attempting()))?;
        self.expect(|counts| successes(counts) >= goal)
    }
}
