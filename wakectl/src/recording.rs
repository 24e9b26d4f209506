//! Recordings: the library has their format, and this writes them to a disk.

mod writer;

pub use wakelock_diagnosis::recording::*;
pub use writer::Writer;
