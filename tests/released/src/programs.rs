//! What the built programs and libraries offer: symbols, flags, and the reading of stored files.
//!
//! They are only asked for help, or to read a file, so they are safe to run on the host.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{bail, Context, Result};
use serde_json::Value;
use xtask::programs::{self, Programs, Selection};
use xtask::{step, Arch};

use crate::listing::Listing;
use crate::{files_under, own};

/// The programs that the boot tests use, so that nothing is built for this alone.
pub fn build() -> Result<Programs> {
    programs::build(Arch::X86_64, Selection::Tests)
}

/// The path of the program `name`.
pub fn find<'a>(built: &'a Programs, name: &str) -> Result<&'a Path> {
    let found = built.binaries.iter().find(|path| path.ends_with(name));
    Ok(found.with_context(|| format!("{name} is no longer built"))?)
}

/// The exported C, C++ and JNI symbols.
pub fn symbols(libraries: &[PathBuf]) -> Result<Listing> {
    let mut lines = Listing::new();
    for library in libraries {
        let mut nm = Command::new("nm");
        nm.args(["--dynamic", "--defined-only", "--portability"]).arg(library);
        let name = file_name(library);
        let table = step::output(&mut nm)?;
        let symbols = table.lines().filter_map(|line| line.split(' ').next());
        lines.extend(symbols.map(|symbol| format!("{name} {symbol}")));
    }
    Ok(lines)
}

/// The commands and flags of each program, by its help.
pub fn flags(built: &Programs) -> Result<Listing> {
    let mut lines = Listing::new();
    for name in programs::PROGRAMS {
        add_flags(find(built, name)?, &[], &mut lines)?;
    }
    Ok(lines)
}

fn add_flags(program: &Path, words: &[&str], lines: &mut Listing) -> Result<()> {
    let help = step::output(Command::new(program).args(words).arg("-h"))?;
    let name = file_name(program);
    let command = [&[&*name], words].concat().join(" ");
    lines.insert(command.clone());
    let mut section = "";
    for line in help.lines().filter(|line| !line.is_empty()) {
        let entry = line.trim_start().split("  ").next().unwrap_or_default();
        if !line.starts_with(' ') {
            section = line;
        } else if section == "Commands:" && !line.starts_with("   ") && entry != "help" {
            add_flags(program, &[words, &[entry]].concat(), lines)?;
        } else if entry.starts_with('-') {
            let value = if entry.contains(" <") { " VALUE" } else { "" };
            let aliases = line.split_once("[alias").unwrap_or_default().1;
            let spellings = [entry, aliases].into_iter().flat_map(|it| it.split([' ', ',', ']']));
            let spellings = spellings.filter(|word| word.starts_with('-'));
            lines.extend(spellings.map(|flag| format!("{command} {flag}{value}")));
        }
    }
    Ok(())
}

/// One file of each format version, made by the release that brought it in.
pub fn stored_files() -> Result<Vec<PathBuf>> {
    Ok(files_under(&own("stored/formats"))?)
}

/// All that today's programs find in `files`, whose names give their formats.
pub fn readings(built: &Programs, files: &[PathBuf]) -> Result<Listing> {
    let mut lines = Listing::new();
    for file in files {
        let name = file_name(file);
        let (program, flags) = match name.rsplit_once('-').unwrap_or_default().0 {
            "recording" => ("wakectl", "report --json"),
            "suspend-hal" => ("suspend-hal", "--check --config"),
            "power-manager" => ("power-manager", "--check --settings /dev/null --config"),
            "settings" => ("power-manager", "--check --config /dev/null --settings"),
            _ => bail!("no program is known to read {name}; name it FORMAT-VERSION.EXTENSION"),
        };
        let mut command = Command::new(find(built, program)?);
        let output = step::output(command.args(flags.split(' ')).arg(file))?;
        match serde_json::from_str(&output) {
            Ok(json) => add_values(&format!("{name}: "), &json, &mut lines),
            Err(_) => lines.extend(output.lines().map(|line| format!("{name}: {line}"))),
        }
    }
    Ok(lines)
}

/// Rows go by their names and not their order. Notes are prose, which may be reworded.
fn add_values(path: &str, value: &Value, lines: &mut Listing) {
    match value {
        Value::Object(fields) => fields
            .iter()
            .filter(|(key, _)| *key != "notes")
            .for_each(|(key, value)| add_values(&format!("{path}.{key}"), value, lines)),
        Value::Array(rows) => {
            rows.iter().for_each(|row| add_values(&format!("{path}[{}]", row["name"]), row, lines));
        }
        Value::Null => {}
        _ => drop(lines.insert(format!("{path} = {value}"))),
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
