//! Threads that sleep until their time or their waker, and the one that runs the loop.

use std::io;
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::thread::{self, Thread};

use suspend_core::{Platform, Step};

use crate::system::Hal;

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

pub(crate) fn autosuspend(hal: &Hal) -> ! {
    let waker = waker_of(thread::current());
    loop {
        match hal.step(&waker) {
            Step::Again => {}
            Step::At(time) => thread::park_timeout(time.saturating_sub(hal.platform().now())),
            Step::WhenWoken => thread::park(),
        }
    }
}
