//! Zipped bug reports.

use super::limits::{self, INPUT_BYTES, ZIP_ENTRIES};
use super::Reader;
use anyhow::{ensure, Context, Result};
use std::io::{Cursor, Read, Seek};
use zip::ZipArchive;

/// A zip file's index is at its end, so one from a pipe is first read whole.
pub fn spool(input: impl Read) -> Result<Cursor<Vec<u8>>> {
    let mut bytes = Vec::new();
    limits::check_size(input.take(INPUT_BYTES + 1).read_to_end(&mut bytes)? as u64)?;
    Ok(Cursor::new(bytes))
}

/// Reads the report in a bug report's zip, or else every file in it. Nothing is extracted.
pub fn read(input: impl Read + Seek, name: &str, reader: &mut Reader) -> Result<bool> {
    let mut zip = ZipArchive::new(input).context("the zip file is damaged or cut off")?;
    let entries = match main_entry(&mut zip) {
        Some(entry) => vec![entry],
        None => (0..zip.len()).collect(),
    };
    ensure!(
        entries.len() <= ZIP_ENTRIES,
        "it is no bug report, and has more than the limit of {ZIP_ENTRIES} files; unzip those \
         about power"
    );
    let (mut packed, mut unpacked) = (0u64, 0u64);
    for &index in &entries {
        let entry = zip.by_index_raw(index)?;
        packed = packed.saturating_add(entry.compressed_size());
        unpacked = unpacked.saturating_add(entry.size());
    }
    limits::check_ratio(packed, unpacked)?;

    let mut recognised = false;
    for index in entries {
        let mut entry = zip.by_index(index).context("unzip it first")?;
        let (inner, size) = (entry.name().to_owned(), entry.size());
        // The size is only the file's own claim.
        let text = entry.by_ref().take(size);
        recognised |= reader.text(&format!("{name}: {inner}"), text).context(inner.clone())?;
        let more = entry.read(&mut [0]).with_context(|| format!("{inner} is damaged"))?;
        ensure!(more == 0, "it looks like a zip bomb: {inner} is larger than it claims");
    }
    Ok(recognised)
}

fn main_entry(zip: &mut ZipArchive<impl Read + Seek>) -> Option<usize> {
    let mut named = String::new();
    if let Ok(entry) = zip.by_name("main_entry.txt") {
        entry.take(1024).read_to_string(&mut named).ok()?;
    }
    let is_report = |path: &&str| {
        let file = path.rsplit('/').next().unwrap_or(path);
        ["bugreport", "dumpstate-", "dumpstate."].iter().any(|start| file.starts_with(start))
            && file.ends_with(".txt")
    };
    let by_name = || zip.index_for_name(zip.file_names().filter(is_report).min()?);
    zip.index_for_name(named.trim()).or_else(by_name)
}
