//! The command line of wakelock-rs: holds wake locks, and says what keeps a device awake.
//!
//! The library exists for the program and its tests. Its stable surface is the command line.

mod activity;
mod background;
pub mod capture;
mod cli;
mod clock;
mod commands;
pub mod context;
mod cycle;
mod descriptors;
mod doctor;
mod hal;
mod holding;
pub mod live;
mod nodes;
pub mod output;
mod presence;
mod procfs;
mod recording;
mod report;
mod screen;
pub mod signals;

pub use cli::main;
pub use wakelock_diagnosis::{analysis, duration, model};
