//! Log lines on standard error.

use std::io::Write;

use log::Level;

pub(crate) struct Sink {
    tag: &'static str,
}

impl Sink {
    pub(crate) fn new(tag: &'static str) -> Self {
        Self { tag }
    }

    pub(crate) fn write(&self, level: Level, message: &str) {
        let level = level.as_str().to_ascii_lowercase();
        // One write, so that processes sharing the file do not mix their lines. A closed or full
        // log must not stop the program.
        let line = format!("{}: {level}: {message}\n", self.tag);
        let _ = std::io::stderr().write_all(line.as_bytes());
    }
}

pub(crate) fn property(_name: &str) -> Option<String> {
    None
}
