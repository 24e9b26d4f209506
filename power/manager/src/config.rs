//! The configuration: what the maker of a device decides. The daemon never writes it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{bail, Result};
use power_core::{Policy, Program, Rule};
use serde::Deserialize;

use crate::permissions::Permissions;
use crate::toml_file::TomlFile;

const DEFAULT_PATH: &str = "/etc/power-manager.toml";

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// Checked by `TomlFile`.
    version: i64,
    /// Stay awake until somebody says that boot has completed.
    pub wait_for_boot: bool,
    pub policy: Policy,
    pub devices: DeviceNames,
    pub permissions: Permissions,
    commands: BTreeMap<Program, Vec<String>>,
    rule: Vec<Rule>,
}

/// Devices that are not to be found by the usual names.
#[derive(Debug, Default, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DeviceNames {
    pub backlight: Option<String>,
    pub button_light: Option<String>,
    pub ignore_inputs: Vec<String>,
}

impl Config {
    /// The program and its arguments; empty if there is none.
    pub fn command(&self, program: Program) -> Vec<String> {
        match (self.commands.get(&program), program) {
            (Some(words), _) => words.clone(),
            (None, Program::Shutdown) => vec!["poweroff".into()],
            (None, Program::Reboot) => vec!["reboot".into()],
            (None, _) => Vec::new(),
        }
    }

    fn from_file(file: &TomlFile) -> Result<Self> {
        let mut config: Self = toml_edit::de::from_str(file.document.raw()).map_err(|error| {
            let list = "a list, such as [\"first\", \"second\"]";
            let message = (error.message().replace("a sequence", list))
                .replace("expected u32", "expected a numeric uid")
                .replace("expected u8", "expected a number from 0 to 255");
            file.error(error.span(), message)
        })?;
        for (index, rule) in config.rule.iter().enumerate() {
            let fault = if rule.uid.is_none() && rule.tag.is_none() {
                "give the rule a `uid` or a `tag`; `tag = \"*\"` means every lock"
            } else if config.rule[..index].iter().any(|earlier| earlier.name == rule.name) {
                "an earlier rule has the same name; give each its own"
            } else {
                continue;
            };
            return Err(file.error(file.document["rule"][index].span(), fault));
        }
        config.policy.rules = std::mem::take(&mut config.rule);
        config.policy.has_doze_command = !config.command(Program::Doze).is_empty();
        Ok(config)
    }
}

/// Where the configuration is. Only the default file may be missing.
pub struct ConfigFile(Option<PathBuf>);

impl ConfigFile {
    pub fn new(chosen: Option<PathBuf>) -> Self {
        Self(chosen)
    }

    pub fn load(&self) -> Result<Config> {
        match (TomlFile::read(self.0.as_deref().unwrap_or(Path::new(DEFAULT_PATH)))?, &self.0) {
            (Some(file), _) => Config::from_file(&file),
            (None, None) => Ok(Config::default()),
            (None, Some(path)) => bail!("there is no file {}; check --config", path.display()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Config> {
        Config::from_file(&TomlFile::parse(Path::new("c.toml"), text.as_bytes())?)
    }

    #[test]
    fn the_sample_states_the_defaults_and_its_examples_are_valid() {
        let sample = include_str!("../power-manager.toml");
        assert_eq!(parse(sample).unwrap(), Config { version: 1, ..Config::default() });

        let config = parse(&sample.replace("#: ", "")).unwrap();
        assert_eq!(config.policy.rules.len(), 2);
        assert!(config.policy.has_doze_command);
    }

    #[test]
    fn a_time_may_have_units() {
        let config = parse("version = 1\n[policy]\nmaximum_dream_duration = '1h30m'").unwrap();
        assert_eq!(config.policy.maximum_dream_duration, 5_400_000);
        assert_eq!(power_core::Setting::ScreenOffTimeout.parse("1m 30s"), Ok(90_000));
    }

    #[test]
    fn there_are_no_rules_by_default() {
        assert_eq!(parse("").unwrap().policy.rules, []);
    }

    #[test]
    fn a_mistake_gives_the_line_and_the_fix() {
        for (text, line, fix) in [
            ("[policy]\nlistener_timeot = 1", 3, "`listener_timeout`"),
            ("[policy]\nlistener_timeout = -2", 3, "milliseconds"),
            ("[policy]\nlistener_timeout = \"soon\"", 3, "a number and a unit"),
            ("[policy]\nautosuspend_follows = \"x\"", 3, "`display` or `blockers`"),
            ("[commands]\ndream = \"clock --big\"", 3, "a list"),
            ("[commands]\nnap = []", 3, "`dream`"),
            ("[[rule]]\nname = \"a\"", 2, "a `uid` or a `tag`"),
            ("[[rule]]\nname = \"a\"\nuid = \"app\"", 4, "numeric uid"),
            ("[[rule]]\nname = \"a\"\nuid = 1\n[[rule]]\nname = \"a\"\nuid = 2", 5, "same name"),
        ] {
            let complaint = parse(&format!("version = 1\n{text}\n")).unwrap_err().to_string();
            assert!(complaint.contains(&format!("line {line} ")), "{complaint}");
            assert!(complaint.contains(fix), "{complaint}");
        }
    }
}
