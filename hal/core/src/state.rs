//! What the service's threads share.

use std::task::Waker;
use std::time::Duration;

use crate::autosuspend::Stage;
use crate::backoff::Backoff;
use crate::history::History;
use crate::locks::Locks;
use crate::notes::Notes;
use crate::peers::Peers;
use crate::Config;

pub(crate) struct State {
    pub(crate) locks: Locks,
    pub(crate) peers: Peers,
    pub(crate) backoff: Backoff,
    pub(crate) history: History,
    pub(crate) notes: Notes,
    pub(crate) stage: Stage,
    /// The attempt for which the loop holds the gate.
    pub(crate) flight: Flight,
    /// The end of the start-up grace, once the loop has started.
    pub(crate) not_before: Option<Duration>,
    pub(crate) activity: Activity,
    pub(crate) loop_waker: Option<Waker>,
    pub(crate) cap_waker: Option<Waker>,
}

/// Whether an attempt is under way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flight {
    None,
    UnderWay,
    /// Under way, and the kernel has been asked to give it up.
    Aborting,
}

/// Counters by which the loop tells what happened while it was not looking.
#[derive(Clone, Copy, Default)]
pub(crate) struct Activity {
    pub(crate) acquired: u64,
    pub(crate) abandoned: u64,
}

impl State {
    pub(crate) fn new(config: Config) -> Self {
        Self {
            locks: Locks::new(config.caps),
            peers: Peers::default(),
            backoff: Backoff::new(config.backoff),
            history: History::default(),
            notes: Notes::default(),
            stage: Stage::Off,
            flight: Flight::None,
            not_before: None,
            activity: Activity::default(),
            loop_waker: None,
            cap_waker: None,
        }
    }

    /// Marks the attempt under way as unwanted, and returns how it stood before.
    pub(crate) fn object_to_flight(&mut self) -> Flight {
        match self.flight {
            Flight::None => Flight::None,
            _ => std::mem::replace(&mut self.flight, Flight::Aborting),
        }
    }

    pub(crate) fn wake_loop(&self) {
        self.loop_waker.iter().for_each(Waker::wake_by_ref);
    }

    pub(crate) fn wake_loop_if_unblocked(&self) {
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
