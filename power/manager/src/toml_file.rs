//! Reading a versioned TOML file that a person may have edited.

use std::fmt::Display;
use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail, Context, Error, Result};
use toml_edit::Document;

/// The version of both file formats.
pub const VERSION: i64 = 1;
const MAX_BYTES: u64 = 1 << 20;

/// A file that is valid TOML, of a version that we know.
pub struct TomlFile {
    path: PathBuf,
    pub document: Document<String>,
}

impl TomlFile {
    /// `None` if there is no such file.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let mut bytes = Vec::new();
        match std::fs::File::open(path).and_then(|f| f.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            result => result.with_context(|| format!("cannot read {}", path.display()))?,
        };
        if bytes.len() as u64 > MAX_BYTES {
            bail!("{} is larger than 1 MiB, the limit; is it the right file?", path.display());
        }
        Self::parse(path, &bytes).map(Some)
    }

    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        let text = wakelock_text::decode(bytes)
            .map_err(|error| anyhow!("{}, line {}: {error}", path.display(), error.line))?;
        let document = Document::parse(text.clone()).map_err(|error| {
            let fix = "write each entry once, as `name = value`, with text in \"straight quotes\"";
            locate(path, &text, error.span(), format!("{}; {fix}", error.message().trim_end()))
        })?;
        let file = Self { path: path.to_owned(), document };
        match file.document.get("version") {
            Some(version) if version.as_integer() == Some(VERSION) => Ok(file),
            Some(version) => Err(file.error(
                version.span(),
                format!(
                    "this power-manager reads only `version = {VERSION}`; use that, or upgrade"
                ),
            )),
            None if file.document.is_empty() => Ok(file),
            None => Err(file.error(None, format!("add `version = {VERSION}` as the first line"))),
        }
    }

    /// An error that names the line in which `span` begins, and quotes it.
    pub fn error(&self, span: Option<Range<usize>>, message: impl Display) -> Error {
        locate(&self.path, self.document.raw(), span, message)
    }
}

fn locate(path: &Path, text: &str, span: Option<Range<usize>>, message: impl Display) -> Error {
    let start = span.map_or(0, |span| span.start).min(text.trim_end().len());
    let index = text.as_bytes()[..start].iter().filter(|&&byte| byte == b'\n').count();
    let line: String = text.lines().nth(index).unwrap_or("").trim().chars().take(80).collect();
    // Text pasted from a web page has spaces that only look like the plain kind.
    let has_odd_space = line.contains(|it: char| it.is_whitespace() && !it.is_ascii());
    let hint = if has_odd_space { "; retype the line's spaces, as one is not plain" } else { "" };
    anyhow!("{}, line {} (`{line}`): {message}{hint}", path.display(), index + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn complaint(bytes: &[u8]) -> String {
        TomlFile::parse(Path::new("f.toml"), bytes).err().expect("it was accepted").to_string()
    }

    #[test]
    fn files_read_alike_however_they_were_saved() {
        let text = "\u{feff}version = 1\r\nname = \"é\"\r\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let old_mac = text.replace('\n', "");
        for bytes in [text.as_bytes(), &little, &big, &little[2..], &big[2..], old_mac.as_bytes()] {
            let file = TomlFile::parse(Path::new("f.toml"), bytes).unwrap();
            assert_eq!(file.document["name"].as_str(), Some("é"));
        }
    }

    #[test]
    fn each_complaint_has_the_line_and_the_fix() {
        for (bytes, line, fix) in [
            (&b"version = 1\n\na: 5\n"[..], "line 3 (`a: 5`)", "`name = value`"),
            (b"version = 1\na = 1\na = 2\n", "line 3", "each entry once"),
            (b"version = 1\na = \"\xe9\"\n", "line 2", "save it as UTF-8"),
            ("version =\u{a0}1\n".as_bytes(), "line 1", "retype the line's spaces"),
            (b"# new\nversion = 2\n", "line 2", "upgrade"),
            (b"a = 1\n", "line 1", "add `version = 1`"),
        ] {
            let complaint = complaint(bytes);
            assert!(complaint.contains(line) && complaint.contains(fix), "{complaint}");
        }
    }
}
