//! The power manager's decisions, with no I/O and no clock.
//!
//! Give a [`Machine`] each [`Event`] with the time, and carry out the [`Effect`]s that come back,
//! in their order. When nothing else happens by [`Machine::deadline`], give it [`Event::Tick`].

mod dump;
mod event;
mod locks;
mod machine;
mod names;
mod origin;
mod policy;
mod proximity;
mod settings;
mod status;

pub use dump::dump;
pub use event::{Effect, Event, Input, Lights, Refusal, Supply};
pub use locks::{LockId, LockRequest, MAX_LOCKS, MAX_LOCKS_PER_UID, MAX_TAG_BYTES};
pub use machine::Machine;
pub use names::{
    Blocker, Charger, Display, Level, Program, SleepReason, UnknownName, WakeReason, Wakefulness,
};
pub use origin::{Cause, Origin};
pub use policy::{AutosuspendFollows, Policy, Rule, RuleTime};
pub use settings::{Setting, SettingError, Settings};
pub use status::{LockStatus, State, Status};

/// Milliseconds, as a length of time or as a reading of the monotonic clock, which stands still
/// while the device is suspended.
pub type Millis = u64;
