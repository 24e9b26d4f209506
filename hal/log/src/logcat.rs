//! Log lines in logcat.

use std::ffi::{CStr, CString};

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

pub(crate) fn property(name: &str) -> Option<String> {
    let name = CString::new(name).ok()?;
    let mut value = [0u8; libc::PROP_VALUE_MAX as usize];
    // SAFETY: `name` ends in a NUL, and bionic writes at most `PROP_VALUE_MAX` bytes.
    unsafe { libc::__system_property_get(name.as_ptr(), value.as_mut_ptr().cast()) };
    let value = CStr::from_bytes_until_nul(&value).ok()?.to_str().ok()?;
    (!value.is_empty()).then(|| value.to_owned())
}
