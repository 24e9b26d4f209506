//! `wakectl why` and `wakectl list`, run as a user runs them: on captures, on a stand-in `adb`,
//! and on a directory that plays the kernel.

mod adb;
mod bug_reports;
mod formats;
mod kernel_logs;
mod live;
mod our_dumps;
mod outside;
mod properties;
mod support;
