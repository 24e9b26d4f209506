//! Log lines that wait until the state is unlocked, since writing one can block.

use std::fmt;

use log::Level;

#[derive(Default)]
pub(crate) struct Notes(Vec<(Level, String)>);

impl Notes {
    pub(crate) fn add(&mut self, level: Level, line: fmt::Arguments<'_>) {
        if level <= log::max_level() {
            self.0.push((level, line.to_string()));
        }
    }

    /// The lines so far, if there are any.
    pub(crate) fn take(&mut self) -> Option<Self> {
        (!self.0.is_empty()).then(|| std::mem::take(self))
    }

    pub(crate) fn write(self) {
        for (level, line) in self.0 {
            log::log!(level, "{line}");
        }
    }
}
