//! The options that choose between this device, captures and an attached phone.

use crate::context::Context;
use crate::live::{Collector, DEFAULT_DEADLINE};
use crate::model::Survey;
use crate::{capture, descriptors, duration};
use anyhow::Result;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub(crate) struct Input {
    /// Read a capture or a bug report instead of this device; may be repeated; - is standard input
    #[arg(long, value_name = "FILE")]
    from: Vec<PathBuf>,

    /// Read an attached phone through adb
    #[arg(long, value_name = "SERIAL", conflicts_with = "from")]
    adb: Option<Option<String>>,

    /// How long this device's services get to answer [default: 1500ms]
    #[arg(long, value_name = "DURATION", value_parser = duration::parse_positive)]
    #[arg(conflicts_with_all = ["from", "adb"])]
    wait: Option<Duration>,
}

impl Input {
    /// Reads what was chosen; this device, with `look`.
    pub(crate) fn read(&self, context: &Context, look: fn(&Collector) -> Survey) -> Result<Survey> {
        match &self.adb {
            Some(serial) => capture::adb::survey(serial.as_deref()),
            None if !self.from.is_empty() => capture::survey(&self.from),
            None => {
                descriptors::require_enough()?;
                let collector = Collector::new().root(context.root.directory());
                Ok(look(&collector.deadline(self.wait.unwrap_or(DEFAULT_DEADLINE))))
            }
        }
    }
}
