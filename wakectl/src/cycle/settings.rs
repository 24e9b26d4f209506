//! Kernel settings that are put back as they were found.

use crate::context::Root;
use crate::{nodes, output};
use anyhow::{bail, Context, Result};

/// Remembers the first value of each node that it changes. Dropping it restores them.
pub struct Settings {
    root: Root,
    found: Vec<(String, String)>,
}

impl Settings {
    pub fn new(root: &Root) -> Self {
        Self { root: root.clone(), found: Vec::new() }
    }

    /// Sets a node, unless it has that value already.
    pub fn set(&mut self, node: &str, value: &str) -> Result<()> {
        let text = self.root.read(node).with_context(|| format!("cannot read {node}"))?;
        let current = nodes::selected(&text);
        if current != value {
            nodes::write(&self.root, node, value)?;
            if !self.found.iter().any(|(known, _)| known == node) {
                self.found.push((node.to_owned(), current.to_owned()));
            }
        }
        Ok(())
    }

    /// Restores every node that it can, the last changed first.
    pub fn restore(&mut self) -> Result<()> {
        let undo = |(node, value): (String, String)| nodes::write(&self.root, &node, &value).err();
        let errors: Vec<_> = self.found.drain(..).rev().filter_map(undo).collect();
        if !errors.is_empty() {
            let errors: Vec<_> = errors.iter().map(ToString::to_string).collect();
            bail!("not all settings were restored:\n{}", errors.join("\n"));
        }
        Ok(())
    }
}

impl Drop for Settings {
    fn drop(&mut self) {
        if let Err(error) = self.restore() {
            output::error(&error);
        }
    }
}

/// An RTC's wake alarm. One that was set before is set again on drop, if it is still ahead.
pub struct Alarm {
    root: Root,
    directory: String,
    found: Option<u64>,
    changed: bool,
}

impl Alarm {
    pub fn new(root: &Root, rtc: &str) -> Result<Self> {
        let directory = format!("/sys/class/rtc/{}", rtc.trim_start_matches("/dev/"));
        let found = root.read(format!("{directory}/wakealarm")).with_context(|| {
            format!(
                "{directory} has no wake alarm, so nothing would end a sleep; \
                 name another with --rtc, or use --pm-test"
            )
        })?;
        Ok(Self { root: root.clone(), directory, found: found.parse().ok(), changed: false })
    }

    /// The RTC's own time, in seconds. It does not follow the wall clock.
    pub fn now(&self) -> Result<u64> {
        let node = format!("{}/since_epoch", self.directory);
        let read = || anyhow::Ok(self.root.read(&node)?.parse()?);
        read().with_context(|| format!("cannot read {node}"))
    }

    /// Sets the alarm, and returns the time at which it is due.
    pub fn set_in(&mut self, seconds: u64) -> Result<u64> {
        // The kernel refuses to replace an alarm that is set.
        self.write(0)?;
        self.changed = true;
        let due = self.now()? + seconds;
        self.write(due)?;
        // A time that has passed meanwhile is taken as "off", without an error.
        let set = self.root.read(format!("{}/wakealarm", self.directory)).unwrap_or_default();
        if set.is_empty() {
            bail!("the RTC did not keep its alarm, so nothing would end the sleep; raise --sleep");
        }
        Ok(due)
    }

    fn write(&self, time: u64) -> Result<()> {
        nodes::write(&self.root, &format!("{}/wakealarm", self.directory), &time.to_string())
    }

    pub fn restore(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.changed) {
            return Ok(());
        }
        self.write(0)?;
        match self.found {
            Some(due) if due > self.now()? => self.write(due)?,
            Some(_) => output::note("an RTC alarm that was set before fell due during the test"),
            None => {}
        }
        Ok(())
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        if let Err(error) = self.restore() {
            output::error(&error);
        }
    }
}
