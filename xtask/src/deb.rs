//! `cargo xtask deb`: the Debian package.
//!
//! `packaging/root` has the files that are written by hand, and `packaging/debian` the recipe.

mod contents;
mod notices;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::{cache, checkout, packages, step};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Builds the package for this machine, and returns its path.
pub fn build() -> Result<PathBuf> {
    packages::require(&["debhelper", "help2man"], "to build the Debian package")?;
    let output = checkout().join("target/debian");
    let _alone = cache::lock(&output)?;
    cache::empty(&output)?;
    let source = output.join("source");
    copy(&checkout().join("packaging"), &source)?;
    contents::lay_out(&source.join("root"))?;
    fs::write(source.join("debian/changelog"), changelog(&source)?)?;
    step::run(
        "packing",
        Command::new("debian/rules").arg("binary").current_dir(&source).envs(
            // As dpkg-buildpackage would set it: no step needs root.
            [("DEB_RULES_REQUIRES_ROOT", "no")],
        ),
    )?;
    fs::remove_dir_all(source)?;
    Ok(fs::read_dir(&output)?.next().context("debhelper made no package")??.path())
}

fn changelog(source: &Path) -> Result<String> {
    let control = fs::read_to_string(source.join("debian/control"))?;
    let maintainer = control.lines().find_map(|line| line.strip_prefix("Maintainer: "));
    let maintainer = maintainer.context("debian/control has no Maintainer")?;
    let date = step::output(Command::new("date").arg("--rfc-email"))?;
    Ok(format!(
        "wakelock-rs ({VERSION}) unstable; urgency=medium\n\n  \
         * Release {VERSION}.\n\n -- {maintainer}  {date}"
    ))
}

/// Copies a file or a folder to the path `to`.
fn copy(from: &Path, to: &Path) -> Result<()> {
    create_parent(to)?;
    let mut cp = Command::new("cp");
    step::output(cp.args(["--recursive", "--no-target-directory"]).arg(from).arg(to)).map(drop)
}

fn write(path: &Path, text: &str) -> Result<()> {
    create_parent(path)?;
    fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

fn create_parent(path: &Path) -> Result<()> {
    Ok(fs::create_dir_all(path.parent().context("a file has a folder")?)?)
}
