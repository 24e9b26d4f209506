//! The machine's behaviour, on a fake clock.

mod blockers;
mod device;
mod dump;
mod keys;
mod locks;
mod origins;
mod overrides;
mod properties;
mod proximity;
mod supply;
mod wakefulness;
