//! Wake locks from the suspend HAL, ours or Android's own, as guards.
//!
//! ```no_run
#![doc = include_str!("../examples/hold.rs")]
//! ```
//!
//! A [`WakeLock`] outlives the HAL that granted it. If the HAL dies, this crate finds its
//! successor, retakes every lock of the process, and only then enables autosuspend again.
//!
//! [`Client`] takes locks and controls suspend. [`Stats`] only looks. Both log through `log`,
//! and at `debug` follow each lock.
//!
//! A program that decides when the system may sleep holds an [`Autosuspend`]:
//!
//! ```no_run
#![doc = include_str!("../examples/autosuspend.rs")]
//! ```
//!
//! Locks belong to the process that took them. In a child of `fork`, dropping an inherited guard
//! does nothing, and every call fails until the child calls `exec`. A child that was forked before
//! the first call is a process like any other.
//!
//! The examples that need a HAL are the files in `examples/`, and the boot tests run them.

mod client;
mod deadline;
mod error;
mod remote;
mod requests;
pub mod stats;

pub use client::{claim_process, Autosuspend, Client, WakeLock};
pub use error::{Error, Result};
pub use requests::MAX_NAME_BYTES;
pub use stats::Stats;
