//! The loop, with the kernel and the clock passed in.

use std::io;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

const BASE_DELAY: Duration = Duration::from_millis(100);
const MAX_DELAY: Duration = Duration::from_secs(60);

pub(crate) trait Kernel {
    fn pause(&self, delay: Duration);
    /// Blocks while a wakeup source is active.
    fn read_count(&self) -> io::Result<u64>;
    /// Fails if there has been a wakeup event since `count` was read.
    fn write_count(&self, count: u64) -> io::Result<()>;
    /// Returns after the resume.
    fn suspend(&self) -> io::Result<()>;
}

#[derive(Default)]
struct State {
    enabled: bool,
    /// The loop's thread, from its last look at `enabled` to the end of the callback.
    attempting: Option<ThreadId>,
    attempts_ended: u64,
}

pub(crate) struct Autosuspend<K> {
    kernel: K,
    state: Mutex<State>,
    changed: Condvar,
}

impl<K: Kernel> Autosuspend<K> {
    pub(crate) fn new(kernel: K) -> Self {
        Self { kernel, state: Mutex::default(), changed: Condvar::new() }
    }

    pub(crate) fn enable(&self) {
        self.state().enabled = true;
        self.changed.notify_all();
    }

    pub(crate) fn disable(&self) {
        let mut state = self.state();
        state.enabled = false;
        // The callback may disable too, and cannot wait for itself.
        if state.attempting.is_some_and(|thread| thread != thread::current().id()) {
            let ended = state.attempts_ended;
            drop(self.changed.wait_while(state, |state| state.attempts_ended == ended));
        }
    }

    pub(crate) fn force_suspend(&self) -> io::Result<()> {
        self.kernel.suspend()
    }

    pub(crate) fn run(&self, notify: impl Fn(bool)) {
        let mut delay = BASE_DELAY;
        loop {
            delay = self.pass(delay, &notify);
        }
    }

    /// Makes at most one attempt, and returns the delay before the next.
    fn pass(&self, delay: Duration, notify: impl Fn(bool)) -> Duration {
        // Waiting here, and not with a count in hand, keeps the count fresh.
        drop(self.changed.wait_while(self.state(), |state| !state.enabled));
        self.kernel.pause(delay);
        let count = self.kernel.read_count();
        if !self.begin_attempt() {
            return delay;
        }
        let result = count.and_then(|count| self.kernel.write_count(count)).and_then(|()| {
            let result = self.kernel.suspend();
            notify(result.is_ok());
            result
        });
        self.end_attempt();
        match result {
            Ok(()) => BASE_DELAY,
            Err(error) => {
                let delay = (delay * 2).min(MAX_DELAY);
                log::info!("did not suspend: {error}; next attempt in {delay:?}");
                delay
            }
        }
    }

    fn begin_attempt(&self) -> bool {
        let mut state = self.state();
        state.attempting = state.enabled.then(|| thread::current().id());
        state.enabled
    }

    fn end_attempt(&self) {
        let mut state = self.state();
        state.attempting = None;
        state.attempts_ended = state.attempts_ended.wrapping_add(1);
        self.changed.notify_all();
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::{Arc, Barrier};

    /// Records each step, and fails the one named.
    #[derive(Default)]
    struct Fake {
        steps: Mutex<Vec<String>>,
        failing: &'static str,
        /// Holds `read_count` between two meetings, as an active wakeup source does.
        busy: Option<Barrier>,
    }

    impl Fake {
        fn step(&self, step: &str) -> io::Result<()> {
            self.steps.lock().unwrap().push(step.into());
            if step == self.failing {
                return Err(io::Error::other("busy"));
            }
            Ok(())
        }

        fn steps(&self) -> String {
            self.steps.lock().unwrap().join(", ")
        }
    }

    impl Kernel for Fake {
        fn pause(&self, delay: Duration) {
            self.step(&format!("{delay:?}")).unwrap();
        }

        fn read_count(&self) -> io::Result<u64> {
            if let Some(busy) = &self.busy {
                busy.wait();
                busy.wait();
            }
            self.step("read").map(|()| 7)
        }

        fn write_count(&self, count: u64) -> io::Result<()> {
            self.step(&format!("write {count}"))
        }

        fn suspend(&self) -> io::Result<()> {
            self.step("mem")
        }
    }

    fn enabled(kernel: Fake) -> Arc<Autosuspend<Fake>> {
        let autosuspend = Arc::new(Autosuspend::new(kernel));
        autosuspend.enable();
        autosuspend
    }

    #[test]
    fn any_failure_doubles_the_delay_and_success_resets_it() {
        for (failing, steps, next_ms) in [
            ("nothing", "1s, read, write 7, mem, true", 100),
            ("mem", "1s, read, write 7, mem, false", 2000),
            ("write 7", "1s, read, write 7", 2000),
            ("read", "1s, read", 2000),
        ] {
            let autosuspend = enabled(Fake { failing, ..Fake::default() });
            let notify = |success: bool| autosuspend.kernel.step(&success.to_string()).unwrap();
            assert_eq!(autosuspend.pass(Duration::from_secs(1), notify).as_millis(), next_ms);
            assert_eq!(autosuspend.kernel.steps(), steps);
        }
    }

    #[test]
    fn the_delay_stops_at_a_minute() {
        let autosuspend = enabled(Fake { failing: "mem", ..Fake::default() });
        assert_eq!(autosuspend.pass(Duration::from_secs(40), drop), MAX_DELAY);
    }

    #[test]
    fn disabling_during_the_read_returns_at_once_and_stops_the_attempt() {
        let autosuspend = enabled(Fake { busy: Some(Barrier::new(2)), ..Fake::default() });
        thread::scope(|scope| {
            scope.spawn(|| autosuspend.pass(BASE_DELAY, drop));
            let busy = autosuspend.kernel.busy.as_ref().unwrap();
            busy.wait();
            autosuspend.disable();
            busy.wait();
        });
        assert_eq!(autosuspend.kernel.steps(), "100ms, read");
    }

    #[test]
    fn disabling_waits_for_the_callback() {
        let autosuspend = enabled(Fake::default());
        let in_callback = Barrier::new(2);
        thread::scope(|scope| {
            scope.spawn(|| {
                autosuspend.pass(BASE_DELAY, |_| {
                    in_callback.wait();
                    while autosuspend.state().enabled {
                        thread::yield_now();
                    }
                    autosuspend.kernel.step("callback").unwrap();
                })
            });
            in_callback.wait();
            autosuspend.disable();
            assert_eq!(autosuspend.state().attempting, None);
            assert_eq!(autosuspend.kernel.steps(), "100ms, read, write 7, mem, callback");
        });
    }

    #[test]
    fn the_callback_may_disable() {
        let autosuspend = enabled(Fake::default());
        autosuspend.pass(BASE_DELAY, |_| autosuspend.disable());
        assert!(!autosuspend.state().enabled);
    }
}
