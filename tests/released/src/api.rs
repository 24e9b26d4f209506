//! Writes a program that uses every public item of a crate, from rustdoc's JSON.
//!
//! That format is unstable, but it is read only at a release. From then on the compiler is the
//! judge, so an item may be renamed or moved as long as an alias keeps the program compiling.

mod names;
mod syntax;
mod uses;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{ensure, Context, Result};
use serde_json::Value;
use xtask::{step, toolchain};

use names::{Crate, Names};

/// The version of rustdoc's format that this was written for: that of Rust 1.95.
const FORMAT: u64 = 57;

/// Only rustdoc is let into unstable features, or Cargo would build many dependencies again.
const JSON_RUSTDOC: &str = r#"#!/bin/sh
RUSTC_BOOTSTRAP=1 exec rustdoc "$@" -Zunstable-options --output-format=json --document-hidden-items
"#;

const HEADING: &str = "\
Written by `cargo run -p released-surface`. Each line is a use that the last release allowed.
If one no longer compiles, change the crate and not the line.
";

/// A page of Markdown, with a documentation test for each library that may be published.
pub fn of_workspace() -> Result<String> {
    let mut metadata = toolchain::cargo();
    metadata.args(["metadata", "--no-deps", "--format-version=1"]);
    let workspace: Value = serde_json::from_str(&step::output(&mut metadata)?)?;
    let folder = tempfile::tempdir()?;
    let mut cargo = toolchain::cargo();
    cargo.args(["doc", "--no-deps", "--lib"]).env("RUSTDOC", json_rustdoc(folder.path())?);
    let mut libraries = Vec::new();
    for package in list(&workspace["packages"]).iter().filter(|it| it["publish"].is_null()) {
        for target in list(&package["targets"]).iter().filter(|it| it["kind"][0] == "lib") {
            cargo.args(["--package", text(&package["name"])]);
            libraries.push(text(&target["name"]));
        }
    }
    step::run("reading the public API", &mut cargo)?;

    libraries.sort();
    let output = Path::new(text(&workspace["target_directory"])).join("doc");
    let crates = libraries.iter().map(|name| read(&output.join(format!("{name}.json"))));
    let crates = crates.collect::<Result<Vec<_>>>()?;
    let names = Names::of(&crates);
    let mut page = HEADING.to_owned();
    for (name, krate) in libraries.iter().zip(&crates) {
        let program = uses::program(krate, &names).with_context(|| format!("in {name}"))?;
        page += &format!("\n# {name}\n\n```no_run,edition2024,standalone_crate\n{program}```\n");
    }
    Ok(page)
}

/// The program for a library of one file. It is written in the edition of 2024.
pub fn of_file(source: &Path) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let mut rustdoc = Command::new(json_rustdoc(folder.path())?);
    step::output(rustdoc.arg("--edition=2021").arg(source).arg("-o").arg(folder.path()))?;
    let json = source.with_extension("json");
    let crates = [read(&folder.path().join(json.file_name().context("it is no file")?))?];
    uses::program(&crates[0], &Names::of(&crates))
}

fn json_rustdoc(folder: &Path) -> Result<PathBuf> {
    let path = folder.join("json-rustdoc");
    fs::write(&path, JSON_RUSTDOC)?;
    fs::set_permissions(&path, PermissionsExt::from_mode(0o755))?;
    Ok(path)
}

fn read(path: &Path) -> Result<Crate> {
    let json: Value = serde_json::from_slice(&fs::read(path)?)?;
    let format = &json["format_version"];
    ensure!(
        *format == FORMAT,
        "rustdoc wrote format {format}, and this reads {FORMAT}; use Rust 1.95, or try a new \
         FORMAT in {} and see that the tests pass",
        file!()
    );
    Ok(Crate::new(json))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The name and the contents of one of rustdoc's enums.
fn variant(value: &Value) -> (&str, &Value) {
    let tagged = value.as_object().and_then(|object| object.iter().next());
    tagged.map_or((text(value), &Value::Null), |(name, contents)| (name, contents))
}
