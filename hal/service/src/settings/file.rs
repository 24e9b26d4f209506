//! The settings file: `key = value` lines and `#` comments.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{bail, ensure, Context, Result};

use super::values::unquoted;

/// The format that this release reads and writes. A file that names none is taken to have it.
pub(super) const VERSION: &str = "1";

const LARGEST: u64 = 1 << 20;

/// Gives each setting in the file to `set`.
pub(super) fn read(path: &Path, mut set: impl FnMut(&str, &str) -> Result<()>) -> Result<()> {
    let text = read_text(path).with_context(|| format!("cannot read {}", path.display()))?;
    for (number, line) in (1..).zip(text.lines()) {
        let line = trimmed(without_comment(line));
        if !line.is_empty() {
            apply(line, &mut set).with_context(|| format!("{}, line {number}", path.display()))?;
        }
    }
    Ok(())
}

fn apply(line: &str, set: &mut impl FnMut(&str, &str) -> Result<()>) -> Result<()> {
    let Some((key, value)) = line.split_once('=') else {
        bail!("{line:?} is not a setting; write `key = value`, or begin a comment with #");
    };
    let key = trimmed(key).to_ascii_lowercase().replace('-', "_");
    // A line copied from Android's build.prop.
    let key = key.strip_prefix("suspend.").unwrap_or(&key);
    let value = unquoted(trimmed(value));
    if key == "version" {
        ensure!(value == VERSION, "this release reads version {VERSION}, not {value:?}");
        return Ok(());
    }
    set(key, value).with_context(|| key.to_owned())
}

/// A `#` begins a comment at the start of a line or after a space, except within double quotes.
fn without_comment(line: &str) -> &str {
    let (mut quoted, mut after_space) = (false, true);
    for (at, character) in line.char_indices() {
        if character == '#' && after_space && !quoted {
            return &line[..at];
        }
        quoted ^= character == '"';
        after_space = is_blank(character);
    }
    line
}

fn trimmed(text: &str) -> &str {
    text.trim_matches(is_blank)
}

/// White space, and what editors leave unseen: byte-order marks, zero-width spaces, DOS's Ctrl-Z.
fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(LARGEST + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= LARGEST, "it is over 1 MiB, so it is no settings file");
    Ok(wakelock_text::decode(&bytes)?)
}
