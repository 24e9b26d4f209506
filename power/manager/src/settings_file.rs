//! The stored settings. A write keeps the file's comments, and is all or nothing.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use power_core::{Setting, Settings};
use toml_edit::{DocumentMut, Item, Value};

use crate::toml_file::{TomlFile, VERSION};

pub struct SettingsFile(PathBuf);

impl SettingsFile {
    pub fn new(path: PathBuf) -> Self {
        Self(path)
    }

    /// The defaults, if there is no file.
    pub fn load(&self) -> Result<Settings> {
        Ok(self.read()?.0)
    }

    /// Stores one value, and returns all that the file now says. The file is read first, so that
    /// no edit by hand is lost, good or bad.
    pub fn store(&self, setting: Setting, value: i64) -> Result<Settings> {
        let (mut settings, mut document) = self.read().context("nothing was changed")?;
        settings.set(setting, value)?;
        document.entry("version").or_insert(toml_edit::value(VERSION));
        let entry = document.entry(setting.name()).or_insert(Item::None);
        let mut new = Value::from(value);
        if let Some(old) = entry.as_value() {
            *new.decor_mut() = old.decor().clone();
        }
        *entry = Item::Value(new);
        replace(&self.0, document.to_string().as_bytes()).with_context(|| {
            let path = self.0.display();
            format!("nothing was changed: cannot write {path} (--settings names another file)")
        })?;
        Ok(settings)
    }

    fn read(&self) -> Result<(Settings, DocumentMut)> {
        let mut settings = Settings::default();
        let Some(file) = TomlFile::read(&self.0)? else {
            return Ok((settings, DocumentMut::new()));
        };
        for (name, item) in file.document.iter().filter(|(name, _)| *name != "version") {
            let span = file.document.key(name).and_then(|key| key.span());
            let setting: Setting = name.parse().map_err(|error| file.error(span.clone(), error))?;
            let text = match item.as_value() {
                Some(Value::Integer(number)) => number.value().to_string(),
                Some(Value::Boolean(switch)) => switch.value().to_string(),
                Some(Value::String(text)) => text.value().clone(),
                _ => format!("a TOML {}", item.type_name()),
            };
            let stored = setting.parse(&text).and_then(|value| settings.set(setting, value));
            stored.map_err(|error| file.error(span, error))?;
        }
        Ok((settings, file.document.into_mut()))
    }
}

/// After a crash or a power cut, the file holds either its old bytes or all of the new ones.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Through a symbolic link, not over it.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let directory = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    fs::create_dir_all(directory)?;
    let mut draft = path.clone().into_os_string();
    draft.push(".new");
    let write = || {
        let mut file = File::create(&draft)?;
        if let Ok(old) = fs::metadata(&path) {
            file.set_permissions(old.permissions())?;
        }
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&draft, &path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))?;
    // The new file is in place, so failing now would misreport what the next start reads.
    if let Err(error) = File::open(directory).and_then(|directory| directory.sync_all()) {
        log::warn!("{} may not survive a power cut: {error}", path.display());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file_with(text: &str) -> (tempfile::TempDir, SettingsFile) {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("settings.toml");
        fs::write(&path, text).unwrap();
        (directory, SettingsFile::new(path))
    }

    #[test]
    fn the_first_write_makes_a_versioned_file_and_its_directory() {
        let directory = tempfile::tempdir().unwrap();
        let file = SettingsFile::new(directory.path().join("a/b/settings.toml"));
        assert_eq!(file.load().unwrap(), Settings::default());
        file.store(Setting::ScreenOffTimeout, 15_000).unwrap();
        let text = fs::read_to_string(&file.0).unwrap();
        assert_eq!(text, "version = 1\nscreen_off_timeout = 15000\n");
        assert_eq!(file.load().unwrap().get(Setting::ScreenOffTimeout), 15_000);
    }

    #[test]
    fn a_write_keeps_comments_and_edits_by_hand() {
        let before = "version = 1\n# Kiosk.\nsleep_timeout = 5 # short\nlow_power = true\n";
        let (_directory, file) = file_with(before);
        assert_eq!(file.store(Setting::SleepTimeout, 7).unwrap().get(Setting::LowPower), 1);
        assert_eq!(fs::read_to_string(&file.0).unwrap(), before.replace('5', "7"));
    }

    #[test]
    fn a_bad_file_gives_the_line_and_the_fix_and_is_not_overwritten() {
        for (line, fix) in [
            ("screen_off_timeout = \"15 secs\"", "give milliseconds"),
            ("screen_off_timeout = 1.5", "give milliseconds"),
            ("screen_brightness = 0", "from 1 to 255"),
            ("screen_of_timeout = 1", "use one of: screen_off_timeout"),
            ("screen_off_timeout 15000", "`name = value`"),
            ("[system]", "use one of"),
        ] {
            let text = format!("version = 1\n\n{line}\n");
            let (_directory, file) = file_with(&text);
            let complaint = format!("{:#}", file.store(Setting::LowPower, 1).unwrap_err());
            assert!(complaint.contains("line 3") && complaint.contains(fix), "{complaint}");
            assert_eq!(fs::read_to_string(&file.0).unwrap(), text);
        }
    }

    #[test]
    fn a_failed_write_leaves_the_old_file() {
        let (directory, file) = file_with("version = 1\n");
        fs::create_dir(directory.path().join("settings.toml.new")).unwrap();
        assert!(file.store(Setting::LowPower, 1).is_err());
        assert_eq!(fs::read_to_string(&file.0).unwrap(), "version = 1\n");
    }

    #[test]
    fn a_symbolic_link_stays_one() {
        let (directory, file) = file_with("");
        let link = directory.path().join("link.toml");
        std::os::unix::fs::symlink(&file.0, &link).unwrap();
        SettingsFile::new(link.clone()).store(Setting::LowPower, 1).unwrap();
        assert!(link.is_symlink());
        assert_eq!(file.load().unwrap().get(Setting::LowPower), 1);
    }
}
