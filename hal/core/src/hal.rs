//! The service's state, its lock methods and its statistics.

use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use crate::autosuspend::Stage;
use crate::backoff::Backoff;
use crate::history::History;
use crate::limits::{shorten, NAME_BYTES};
use crate::locks::Locks;
use crate::peers::{Peers, Role};
use crate::watchers::Watchers;
use crate::{
    Attempt, BackoffConfig, Caller, CapRule, Client, Hold, Lock, LockEvent, LockRow, Mirror, Phase,
    Platform, Refusal, SlowClient, Totals,
};

/// The settings that the logic depends on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Config {
    /// The pause between attempts.
    pub backoff: BackoffConfig,
    /// The first rule that matches a name applies.
    pub caps: Vec<CapRule>,
}

/// The suspend service.
pub struct Hal<P: Platform> {
    pub(crate) platform: P,
    /// Held by every acquire, and by the loop from its last look at the locks until the resume. So
    /// an acquire either returns before that look, and is seen, or waits for the attempt to end.
    ///
    /// Lock order: `gate`, then `state`. `state` is never held across a call that can block.
    pub(crate) gate: P::Gate,
    pub(crate) state: P::Mutex<State>,
}

pub(crate) struct State {
    pub(crate) locks: Locks,
    pub(crate) watchers: Watchers,
    pub(crate) peers: Peers,
    pub(crate) backoff: Backoff,
    pub(crate) history: History,
    pub(crate) stage: Stage,
    /// The end of the start-up grace, once the loop has started.
    pub(crate) not_before: Option<Duration>,
    pub(crate) activity: Activity,
    pub(crate) loop_waker: Option<Waker>,
    cap_waker: Option<Waker>,
}

/// Counters by which the loop tells what happened while it was not looking.
#[derive(Clone, Copy, Default)]
pub(crate) struct Activity {
    pub(crate) acquired: u64,
    pub(crate) abandoned: u64,
}

/// The state of the service at one moment.
#[derive(Clone, Debug)]
pub struct Status {
    /// The processes whose tokens keep autosuspend on; none if it is off.
    pub enabled_by: Vec<Arc<Client>>,
    /// What the loop is doing.
    pub phase: Phase,
    /// Locks that block suspend.
    pub blocking: u64,
    /// The pause before the next attempt.
    pub delay: Duration,
    /// That pause without back-off.
    pub base_delay: Duration,
    /// Failed or short attempts in a row.
    pub bad_in_a_row: u64,
    /// Times that the kernel would not give or take the wakeup count.
    pub refusals: u64,
    /// Those since the last attempt.
    pub refusals_in_a_row: u64,
    /// Oldest first.
    pub recent: Vec<Attempt>,
    /// Clients that hang or have hung.
    pub slow_clients: Vec<SlowClient>,
    /// The hold-time caps.
    pub caps: Vec<Arc<CapRule>>,
}

impl State {
    pub(crate) fn wake_loop(&self) {
        self.loop_waker.iter().for_each(Waker::wake_by_ref);
    }

    fn wake_loop_if_unblocked(&self) {
        if self.locks.blocking == 0 && matches!(self.stage, Stage::Locks) {
            self.wake_loop();
        }
    }
}

/// Keeps `waker` in `place`, without cloning it on every call.
pub(crate) fn remember(place: &mut Option<Waker>, waker: &Waker) {
    if !place.as_ref().is_some_and(|known| known.will_wake(waker)) {
        *place = Some(waker.clone());
    }
}

impl<P: Platform> Hal<P> {
    /// A service with no locks and autosuspend off.
    pub fn new(platform: P, mirror: Box<dyn Mirror>, config: Config) -> Self {
        let state = State {
            locks: Locks::new(mirror, config.caps),
            watchers: Watchers::default(),
            peers: Peers::default(),
            backoff: Backoff::new(config.backoff),
            history: History::default(),
            stage: Stage::Off,
            not_before: None,
            activity: Activity::default(),
            loop_waker: None,
            cap_waker: None,
        };
        Self { platform, gate: Lock::new(()), state: Lock::new(state) }
    }

    /// The clock and kernel that were injected.
    pub fn platform(&self) -> &P {
        &self.platform
    }

    /// Takes a lock. From its return until the release, no autosuspend attempt begins.
    pub fn acquire(&self, caller: Caller, name: &str) -> Result<Hold, Refusal> {
        let name = shorten(name, NAME_BYTES);
        let _gate = self.gate.lock();
        let state = &mut *self.state.lock();
        let now = self.platform.now();
        let hold = state.locks.acquire(caller, &name, now, || self.identify(caller))?;
        state.activity.acquired += 1;
        if state.locks.ends_first(&hold) {
            state.cap_waker.iter().for_each(Waker::wake_by_ref);
        }
        state.watchers.notify(&name, LockEvent::Acquired);
        Ok(hold)
    }

    /// Releases a lock at its holder's word.
    pub fn release(&self, hold: Hold) {
        self.release_in(&mut self.state.lock(), hold);
    }

    /// Releases a lock that its holder dropped without a word, and so has probably died.
    pub fn abandon(&self, hold: Hold) {
        let state = &mut *self.state.lock();
        state.activity.abandoned += 1;
        // If it hung before it died, only a wait lets the news of its token's death arrive in time.
        state.peers.wait_again_for(state.locks.holder_of(&hold));
        self.release_in(state, hold);
    }

    fn release_in(&self, state: &mut State, hold: Hold) {
        state.watchers.notify(state.locks.name_of(&hold), LockEvent::Released);
        state.locks.release(hold, self.platform.now());
        state.wake_loop_if_unblocked();
    }

    /// Applies the caps that have run out. Call it again at the time returned, or on `waker`.
    pub fn expire_caps(&self, waker: &Waker) -> Option<Duration> {
        let state = &mut *self.state.lock();
        remember(&mut state.cap_waker, waker);
        let next = state.locks.expire(self.platform.now());
        state.wake_loop_if_unblocked();
        next
    }

    pub(crate) fn identify(&self, caller: Caller) -> Arc<Client> {
        Arc::new(Client { caller, command: self.platform.command_of(caller.pid) })
    }

    /// Every row, latest acquire or release first.
    pub fn lock_rows(&self) -> Vec<LockRow> {
        let state = self.state.lock();
        state.locks.rows(self.platform.now())
    }

    /// Offers rows to `take`, each with its name in the kernel, until it declines one. Returns the
    /// cursor that starts at that row. A row that exists throughout is offered on exactly one page.
    pub fn lock_page(
        &self,
        cursor: u32,
        mut take: impl FnMut(LockRow, Option<String>) -> bool,
    ) -> Option<u32> {
        let state = self.state.lock();
        let mut rows = state.locks.rows_from(cursor, self.platform.now());
        rows.find_map(|(slot, row)| {
            let kernel_name = state.locks.mirror.kernel_name(&row.name);
            (!take(row, kernel_name)).then_some(slot)
        })
    }

    /// Wake reasons and their counts, latest first.
    pub fn wakeups(&self) -> Vec<(String, u64)> {
        self.state.lock().history.wakeups.iter().cloned().collect()
    }

    /// Totals over all autosuspend attempts.
    pub fn totals(&self) -> Totals {
        self.state.lock().history.totals.clone()
    }

    /// The state of the service. It never waits for an attempt.
    pub fn status(&self) -> Status {
        let state = self.state.lock();
        let mut enabled_by: Vec<_> = state.peers.clients(Role::Token).cloned().collect();
        enabled_by.sort_by_key(|client| client.caller);
        enabled_by.dedup_by_key(|client| client.caller);
        let slow_peers = state.peers.slow_clients(self.platform.now());
        Status {
            phase: if enabled_by.is_empty() { Phase::Off } else { state.stage.phase() },
            enabled_by,
            blocking: state.locks.blocking,
            delay: state.backoff.delay,
            base_delay: state.backoff.config.base,
            bad_in_a_row: state.backoff.bad_in_a_row,
            refusals: state.backoff.refusals,
            refusals_in_a_row: state.backoff.refusals_in_a_row,
            recent: state.history.recent.iter().cloned().collect(),
            slow_clients: slow_peers.chain(state.watchers.slow_clients()).collect(),
            caps: state.locks.rules.clone(),
        }
    }

    /// Runs `read` while no attempt is under way, so that the kernel's counters agree.
    pub fn between_attempts<T>(&self, read: impl FnOnce() -> T) -> T {
        let _gate = self.gate.lock();
        read()
    }
}
