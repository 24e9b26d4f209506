//! The threads that drive the core. Each sleeps until its time or its waker, and never polls.

use std::io;
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use suspend_core::{Platform, Step};

use crate::Hal;

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.unpark();
    }
}

/// Starts a thread, and returns the waker that ends its `thread::park`.
pub(crate) fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<Waker> {
    let handle = thread::Builder::new().name(name.into()).spawn(work)?;
    Ok(waker_of(handle.thread().clone()))
}

fn waker_of(thread: Thread) -> Waker {
    Arc::new(Unpark(thread)).into()
}

fn park(hal: &Hal, until: Option<Duration>) {
    match until {
        Some(until) => thread::park_timeout(until.saturating_sub(hal.platform().now())),
        None => thread::park(),
    }
}

pub(crate) fn autosuspend(hal: &Hal) -> ! {
    let waker = waker_of(thread::current());
    loop {
        match hal.step(&waker) {
            Step::Again => {}
            Step::At(time) => park(hal, Some(time)),
            Step::WhenWoken => park(hal, None),
        }
    }
}

pub(crate) fn apply_caps(hal: &Hal) {
    let waker = waker_of(thread::current());
    loop {
        park(hal, hal.expire_caps(&waker));
    }
}
