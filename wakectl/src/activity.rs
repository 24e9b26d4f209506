//! Watches the running system, and turns each pair of readings into an [`Interval`].

mod difference;
mod resumes;
mod split;
mod watcher;

pub use difference::{between, wake_cause, Reading};
pub use wakelock_diagnosis::activity::*;
pub use watcher::Watcher;
