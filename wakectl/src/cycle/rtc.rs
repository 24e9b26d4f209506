//! A real-time clock and its wake alarm. Times are its own seconds, not the wall clock's.

use crate::context::Root;
use crate::nodes;
use anyhow::{Context, Result};

pub struct Rtc {
    root: Root,
    /// Such as `rtc0`.
    pub name: String,
}

impl Rtc {
    /// `name` may be a device's path.
    pub fn new(root: &Root, name: &str) -> Self {
        Self { root: root.clone(), name: name.rsplit('/').next().unwrap_or(name).to_owned() }
    }

    fn node(&self, file: &str) -> String {
        format!("/sys/class/rtc/{}/{file}", self.name)
    }

    pub fn now(&self) -> Result<u64> {
        let node = self.node("since_epoch");
        let read = || anyhow::Ok(self.root.read(&node)?.parse()?);
        read().with_context(|| format!("cannot read {node}"))
    }

    /// When the alarm is due, if it is set.
    pub fn alarm(&self) -> Result<Option<u64>> {
        let text = self.root.read(self.node("wakealarm"));
        let text =
            text.with_context(|| format!("/sys/class/rtc/{} has no wake alarm", self.name))?;
        Ok(text.parse().ok().filter(|&due| due != 0))
    }

    /// The kernel refuses to replace an alarm that is set, so clear it first.
    pub fn set_alarm(&self, due: Option<u64>) -> Result<()> {
        nodes::write(&self.root, &self.node("wakealarm"), &due.unwrap_or(0).to_string())
    }
}
