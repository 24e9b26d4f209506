//! Logger set-up for every program and library: logcat on Android, standard error elsewhere.
//!
//! `WAKELOCK_LOG` (`off`, `error`, `warn`, `info`, `debug` or `trace`) sets the level. On Android,
//! where a service's environment is fixed, so does the property `log.tag.wakelock`.

use std::fmt::Write;
use std::sync::OnceLock;

use log::{Level, LevelFilter, Log, Metadata, Record};

#[cfg_attr(target_os = "android", path = "logcat.rs")]
#[cfg_attr(not(target_os = "android"), path = "stderr.rs")]
mod sink;

/// The environment variable that sets the level.
pub const LEVEL_VARIABLE: &str = "WAKELOCK_LOG";

struct Logger {
    sink: sink::Sink,
    usual_level: LevelFilter,
}

static LOGGER: OnceLock<Logger> = OnceLock::new();

/// Logs as `tag` from `info` up. Does nothing if the process has a logger already.
pub fn init(tag: &'static str) {
    init_with_level(tag, LevelFilter::Info);
}

/// Like [`init`], with another level for when the user has set none.
pub fn init_with_level(tag: &'static str, usual_level: LevelFilter) {
    let logger = LOGGER.get_or_init(|| Logger { sink: sink::Sink::new(tag), usual_level });
    if log::set_logger(logger).is_err() {
        return;
    }
    log::set_max_level(usual_level);
    let asked = std::env::var(LEVEL_VARIABLE).ok().filter(|text| !text.trim().is_empty());
    match asked.map(|text| text.trim().parse().map_err(|_| text)) {
        Some(Ok(level)) => log::set_max_level(level),
        Some(Err(text)) => log::warn!(
            "ignoring {LEVEL_VARIABLE}={text:?}; use off, error, warn, info, debug or trace"
        ),
        None if is_debug_property_set() => set_debug(true),
        None => {}
    }
}

/// Android spells the levels `D` or `DEBUG`, and `V` or `VERBOSE`.
fn is_debug_property_set() -> bool {
    android_property("log.tag.wakelock").is_some_and(|level| level.starts_with(['D', 'V']))
}

/// An Android system property; `None` if it is not set, and always on other systems.
pub fn android_property(name: &str) -> Option<String> {
    sink::property(name)
}

/// Switches debug logging on, or back to the program's usual level.
pub fn set_debug(enabled: bool) {
    let usual = LOGGER.get().map_or(LevelFilter::Info, |logger| logger.usual_level);
    log::set_max_level(if enabled { LevelFilter::Debug } else { usual });
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        is_wanted(metadata.target(), metadata.level(), log::max_level())
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            self.sink.write(record.level(), &escape_controls(&record.args().to_string()));
        }
    }

    fn flush(&self) {}
}

/// The Binder library narrates its start-up, and logs failures that it also returns to us.
fn is_wanted(target: &str, level: Level, max: LevelFilter) -> bool {
    let needed = match level {
        _ if !target.starts_with("rsbinder") => level,
        Level::Error | Level::Warn => Level::Debug,
        _ => Level::Trace,
    };
    needed <= max
}

/// Escapes control characters, so that a client's text can neither forge a line nor drive a terminal.
pub fn escape_controls(text: &str) -> String {
    let mut line = String::new();
    for character in text.chars() {
        if character.is_control() {
            // Writing to a `String` cannot fail.
            let _ = write!(line, "{}", character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_stay_text() {
        let name = "a\nb\u{1b}[2J\0é";
        assert_eq!(escape_controls(&format!("lock {name}")), r"lock a\nb\u{1b}[2J\u{0}é");
    }

    #[test]
    fn the_binder_library_is_quiet_until_debugging() {
        assert!(is_wanted("suspend_hal", Level::Info, LevelFilter::Info));
        assert!(!is_wanted("suspend_hal", Level::Debug, LevelFilter::Info));
        assert!(!is_wanted("rsbinder::hub", Level::Error, LevelFilter::Info));
        assert!(is_wanted("rsbinder::hub", Level::Error, LevelFilter::Debug));
        assert!(!is_wanted("rsbinder::hub", Level::Info, LevelFilter::Debug));
    }
}
