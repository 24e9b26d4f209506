//! Kernel settings and alarms that are put back as they were found, even after `kill -9`.

use super::journal::{self, AlarmChange, Changes, Journal, NodeChange};
use super::rtc::Rtc;
use crate::context::Root;
use crate::nodes::{self, AUTOSLEEP, PM_TEST, PM_TEST_DELAY};
use crate::output;
use anyhow::{bail, ensure, Context, Result};
use std::io::ErrorKind;

/// Notes each change in the journal before it makes it. Dropping it undoes them all.
pub struct Settings {
    root: Root,
    journal: Option<Journal>,
    changes: Changes,
}

/// Undoes what a killed test has left, if there is any and the caller may.
pub fn recover(root: &Root) {
    if let Some(Ok(journal)) = Journal::has_entries(root).then(|| Journal::lock(root)) {
        drop(Settings::inherit(root, journal));
    }
}

impl Settings {
    /// Takes over from a killed test. Its settings go back only at the end, since autosleep would
    /// suspend the device now.
    pub fn new(root: &Root) -> Result<Self> {
        match Journal::lock(root) {
            Ok(journal) => {
                let mut settings = Self::inherit(root, journal);
                report(settings.restore_alarms())?;
                Ok(settings)
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                bail!("another `wakectl cycle` is running; wait for it, or end it")
            }
            Err(error) => {
                output::note(format_args!(
                    "cannot keep {}: {error}; if this test is killed, its settings stay",
                    journal::PATH
                ));
                Ok(Self { root: root.clone(), journal: None, changes: Changes::default() })
            }
        }
    }

    /// What somebody has changed since the killed test is theirs, and stays.
    fn inherit(root: &Root, journal: Journal) -> Self {
        let mut changes = journal.read().unwrap_or_else(|error| {
            output::note(format_args!(
                "cannot read what a killed `wakectl cycle` left in {}: {error}; run `wakectl doctor`",
                journal::PATH
            ));
            Changes::default()
        });
        changes.nodes.retain(|NodeChange { node, found, written }| {
            let is_left = |now: &str| now != found && written.contains(now);
            [AUTOSLEEP, PM_TEST, PM_TEST_DELAY].contains(&node.as_str())
                && root.read(node).is_ok_and(|text| is_left(nodes::selected(&text)))
        });
        changes.alarms.retain(|name, AlarmChange { found, written }| {
            let is_left = |now: Option<u64>| now != *found && (now.is_none() || now == *written);
            Rtc::new(root, name).alarm().is_ok_and(is_left)
        });
        let nodes =
            changes.nodes.iter().map(|change| format!("{} to {}", change.node, change.found));
        let alarms = changes.alarms.keys().map(|name| format!("the alarm of {name}"));
        let left = alarms.chain(nodes).collect::<Vec<_>>().join(", ");
        if !left.is_empty() {
            output::note(format_args!("a `wakectl cycle` was killed; restoring {left}"));
        }
        Self { root: root.clone(), journal: Some(journal), changes }
    }

    fn save(&self) -> Result<()> {
        let saved = self.journal.as_ref().map_or(Ok(()), |journal| journal.write(&self.changes));
        saved.with_context(|| format!("cannot write {}", journal::PATH))
    }

    /// Sets a node, unless it has that value already.
    pub fn set(&mut self, node: &str, value: &str) -> Result<()> {
        let text = self.root.read(node).with_context(|| format!("cannot read {node}"))?;
        let current = nodes::selected(&text);
        if current == value {
            return Ok(());
        }
        let nodes = &mut self.changes.nodes;
        match nodes.iter_mut().find(|change| change.node == node) {
            Some(change) => drop(change.written.insert(value.to_owned())),
            None => nodes.push(NodeChange {
                node: node.to_owned(),
                found: current.to_owned(),
                written: [value.to_owned()].into(),
            }),
        }
        self.save()?;
        nodes::write(&self.root, node, value)
    }

    /// Sets the alarm, and returns the time at which it is due.
    pub fn set_alarm_in(&mut self, rtc: &Rtc, seconds: u64) -> Result<u64> {
        let first = AlarmChange { found: rtc.alarm()?, written: None };
        let change = *self.changes.alarms.entry(rtc.name.clone()).or_insert(first);
        self.save()?;
        rtc.set_alarm(None)?;
        let due = rtc.now()? + seconds;
        self.changes.alarms.insert(rtc.name.clone(), AlarmChange { written: Some(due), ..change });
        self.save()?;
        rtc.set_alarm(Some(due))?;
        // A time that has passed meanwhile is taken as "off", without an error.
        ensure!(
            rtc.alarm()?.is_some(),
            "the RTC did not keep its alarm, so nothing would end the sleep; raise --sleep"
        );
        Ok(due)
    }

    /// Restores all that it can, the last changed first.
    pub fn restore(&mut self) -> Result<()> {
        // The alarm is back before autosleep may suspend.
        let mut errors = self.restore_alarms();
        for NodeChange { node, found, .. } in self.changes.nodes.drain(..).rev() {
            errors.extend(nodes::write(&self.root, &node, &found).err());
        }
        errors.extend(self.save().err());
        report(errors)
    }

    fn restore_alarms(&mut self) -> Vec<anyhow::Error> {
        let restore = |(name, change): (String, AlarmChange)| {
            let rtc = Rtc::new(&self.root, &name);
            rtc.set_alarm(None)?;
            match change.found {
                Some(due) if due > rtc.now()? => rtc.set_alarm(Some(due))?,
                Some(_) => {
                    output::note("an RTC alarm that was set before has fallen due meanwhile")
                }
                None => {}
            }
            Ok(())
        };
        let alarms = std::mem::take(&mut self.changes.alarms);
        alarms.into_iter().map(restore).filter_map(Result::err).collect()
    }
}

fn report(errors: Vec<anyhow::Error>) -> Result<()> {
    let errors: Vec<_> = errors.iter().map(ToString::to_string).collect();
    ensure!(errors.is_empty(), "not all settings were restored:\n{}", errors.join("\n"));
    Ok(())
}

impl Drop for Settings {
    fn drop(&mut self) {
        if let Err(error) = self.restore() {
            output::error(&error);
        }
    }
}
