//! Settings, from Android's properties, a file and flags. All three go through [`Settings::set`].

mod file;
mod values;

use std::fmt;
use std::time::Duration;

use anyhow::{bail, Context, Result};
use suspend_core::Config;

use crate::access::AccessRule;
use crate::mirror::Mode;
use crate::options::Options;

const DEFAULT_FILE: &str = "etc/suspend-hal.conf";

/// The settings that Android has too, as `suspend.<key>`.
const PROPERTIES: [&str; 7] = [
    "base_sleep_time_millis",
    "max_sleep_time_millis",
    "sleep_time_scale_factor",
    "backoff_threshold_count",
    "short_suspend_threshold_millis",
    "failed_suspend_backoff_enabled",
    "short_suspend_backoff_enabled",
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Settings {
    pub(crate) core: Config,
    pub(crate) locks: Mode,
    pub(crate) access: AccessRule,
    pub(crate) lock_group: String,
    pub(crate) wakestats_log: bool,
    caps_dry_run: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            core: Config::default(),
            locks: Mode::Counter,
            // There, SELinux decides who may call.
            access: if cfg!(target_os = "android") {
                AccessRule::Open
            } else {
                AccessRule::Checked
            },
            lock_group: "wakelock".into(),
            wakestats_log: false,
            caps_dry_run: false,
        }
    }
}

impl Settings {
    pub(crate) fn load(
        options: &Options,
        property: impl Fn(&str) -> Option<String>,
    ) -> Result<Self> {
        let mut settings = Self::default();
        for key in PROPERTIES {
            let Some(value) = property(&format!("suspend.{key}")) else { continue };
            // A phone must still boot.
            if let Err(error) = settings.set(key, &value) {
                log::warn!("ignoring the property suspend.{key}: {error}");
            }
        }
        let default_file = Some(options.root.join(DEFAULT_FILE)).filter(|path| path.exists());
        if let Some(path) = options.config.as_ref().or(default_file.as_ref()) {
            file::read(path, |key, value| settings.set(key, value))?;
        }
        // The first matching cap applies, so for flags to override the file they must come first.
        let caps_of_file = std::mem::take(&mut settings.core.caps);
        for (key, value) in options.settings() {
            settings.set(key, value).with_context(|| format!("--{}", key.replace('_', "-")))?;
        }
        settings.core.caps.extend(caps_of_file);
        for rule in &mut settings.core.caps {
            rule.dry_run |= settings.caps_dry_run;
        }
        Ok(settings)
    }

    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let millis = || values::count(value).map(|millis| Duration::from_millis(millis.into()));
        let backoff = &mut self.core.backoff;
        match key {
            "base_sleep_time_millis" => backoff.base = millis()?,
            "max_sleep_time_millis" => backoff.max = millis()?,
            "sleep_time_scale_factor" => backoff.factor = values::factor(value)?,
            "backoff_threshold_count" => backoff.tolerated = values::count(value)?,
            "short_suspend_threshold_millis" => backoff.short_threshold = millis()?,
            "failed_suspend_backoff_enabled" => backoff.on_failure = values::switch(value)?,
            "short_suspend_backoff_enabled" => backoff.on_short = values::switch(value)?,
            "locks" => self.locks = values::choice(value, &Mode::ALL, Mode::name)?,
            "access" => self.access = values::choice(value, &AccessRule::ALL, AccessRule::name)?,
            "lock_group" if value.is_empty() => bail!("give a group's name or number"),
            "lock_group" => self.lock_group = value.into(),
            "cap" => self.core.caps.push(values::cap(value)?),
            "caps_dry_run" => self.caps_dry_run = values::switch(value)?,
            "wakestats_log" => self.wakestats_log = values::switch(value)?,
            _ => bail!("there is no such setting; `suspend-hal --help` lists them"),
        }
        Ok(())
    }
}

/// A settings file that gives these settings.
impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let backoff = &self.core.backoff;
        writeln!(f, "version = {}", file::VERSION)?;
        writeln!(f, "locks = {}", self.locks.name())?;
        writeln!(f, "access = {}", self.access.name())?;
        writeln!(f, "lock_group = {}", self.lock_group)?;
        let values: [&dyn fmt::Display; PROPERTIES.len()] = [
            &backoff.base.as_millis(),
            &backoff.max.as_millis(),
            &backoff.factor,
            &backoff.tolerated,
            &backoff.short_threshold.as_millis(),
            &backoff.on_failure,
            &backoff.on_short,
        ];
        for (key, value) in PROPERTIES.iter().zip(values) {
            writeln!(f, "{key} = {value}")?;
        }
        writeln!(f, "wakestats_log = {}", self.wakestats_log)?;
        writeln!(f, "caps_dry_run = {}", self.caps_dry_run)?;
        for rule in &self.core.caps {
            let dry_run = if rule.dry_run { " dry-run" } else { "" };
            writeln!(f, "cap = \"{}\" {}ms{dry_run}", rule.pattern, rule.limit.as_millis())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
