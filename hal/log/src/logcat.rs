//! Log lines in logcat.

use android_logger::{AndroidLogger, Config};
use log::{Level, LevelFilter, Log, Record};

pub(crate) struct Sink(AndroidLogger);

impl Sink {
    pub(crate) fn new(tag: &'static str) -> Self {
        Self(AndroidLogger::new(Config::default().with_tag(tag).with_max_level(LevelFilter::Trace)))
    }

    pub(crate) fn write(&self, level: Level, message: &str) {
        self.0.log(&Record::builder().level(level).args(format_args!("{message}")).build());
    }
}

/// Whether `log.tag.wakelock` is `D`, `DEBUG`, `V` or `VERBOSE`.
pub(crate) fn debug_requested() -> bool {
    let mut value = [0u8; libc::PROP_VALUE_MAX as usize];
    // SAFETY: the name ends in a NUL, and bionic writes at most `PROP_VALUE_MAX` bytes.
    unsafe { libc::__system_property_get(c"log.tag.wakelock".as_ptr(), value.as_mut_ptr().cast()) };
    matches!(value[0], b'D' | b'V')
}
