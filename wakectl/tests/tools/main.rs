//! Runs the commands that act, watch and check against a directory that plays the kernel.
//!
//! Every run has `--root`, so none can take a lock on this machine or suspend it.

mod cycle;
mod doctor;
mod holding;
mod machine;
mod report;
mod usage;
mod watching;
