//! The licences of the crates that are linked into the package's programs.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Deserialize;

use super::write;
use crate::image::SERVICE_MANAGER;
use crate::{checkout, step, toolchain};

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    license: Option<String>,
    manifest_path: PathBuf,
    /// `None` for our own.
    source: Option<String>,
}

/// A section for each crate. It errs towards too many: those that only build or test are there too.
pub fn text() -> Result<String> {
    let user = tempfile::tempdir()?;
    let (name, version) = SERVICE_MANAGER;
    let manifest = format!("[package]\nname = \"user\"\n[dependencies]\n{name} = \"={version}\"\n");
    write(&user.path().join("Cargo.toml"), &manifest)?;
    write(&user.path().join("src/lib.rs"), "")?;

    let mut sections = BTreeMap::new();
    for folder in [checkout(), user.path()] {
        let mut cargo = toolchain::cargo();
        cargo.args([
            "metadata",
            "--format-version=1",
            "--filter-platform=x86_64-unknown-linux-gnu",
        ]);
        let metadata: Metadata = serde_json::from_str(&step::output(cargo.current_dir(folder))?)?;
        for package in metadata.packages.iter().filter(|package| package.source.is_some()) {
            sections.insert(package.name.clone(), section(package)?);
        }
    }
    Ok(sections.into_values().collect())
}

fn section(package: &Package) -> Result<String> {
    let licence = package.license.as_deref().unwrap_or("see below");
    let mut text = format!("==== {} ({licence})\n\n", package.name);
    let mut files = Vec::new();
    for entry in fs::read_dir(package.manifest_path.with_file_name(""))? {
        files.extend(Some(entry?.path()).filter(|path| is_notice(path)));
    }
    files.sort();
    for file in files {
        text += &String::from_utf8_lossy(&fs::read(file)?);
        text += "\n";
    }
    Ok(text)
}

/// Debian has the Apache licence's text already.
fn is_notice(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
    let is_legal = ["LICEN", "COPY", "NOTICE"].iter().any(|start| name.starts_with(start));
    is_legal && !name.contains("APACHE") && path.is_file()
}
