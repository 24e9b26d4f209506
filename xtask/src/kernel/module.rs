//! Builds `rust_wakelock.ko` against a guest kernel, outside the checkout.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};

use super::Build;
use crate::toolchain::Toolchain;
use crate::{cache, step};

const MODULE: &str = "rust_wakelock.ko";

/// The module's source, by path from the checkout's root.
pub struct Files(BTreeMap<PathBuf, Vec<u8>>);

impl Files {
    /// Reads the source as it is now, leaving out what an in-place build left.
    pub fn read() -> Result<Self> {
        let mut files = Self(BTreeMap::new());
        files.add(Path::new("Kbuild"))?;
        files.add(Path::new("kmod"))?;
        Ok(files)
    }

    /// Changes whenever the source does.
    pub fn key(&self) -> String {
        cache::key(
            self.0.iter().flat_map(|(path, text)| [path.as_os_str().as_encoded_bytes(), text]),
        )
    }

    /// Replaces `old`, which must occur, in the file `path`: a planted bug for a test to catch.
    pub fn replace(mut self, path: &str, old: &str, new: &str) -> Result<Self> {
        let file = self.0.get_mut(Path::new(path)).with_context(|| format!("no file {path}"))?;
        let text = std::str::from_utf8(file)?;
        ensure!(text.contains(old), "{path} no longer contains {old:?}");
        *file = text.replace(old, new).into_bytes();
        Ok(self)
    }

    /// Builds the module for `kernel`, unless the cache has it, and returns its path.
    pub fn build(&self, kernel: &Build) -> Result<PathBuf> {
        let key = cache::key([kernel.image.as_os_str().as_encoded_bytes(), self.key().as_bytes()]);
        let entry = cache::entry(&format!("modules/{}-{key}", kernel.kernel), |dir| {
            let work = tempfile::tempdir_in(dir)?;
            self.make(kernel, work.path(), &[])?;
            let built = [work.path().join(MODULE), work.path().join("kmod").join(MODULE)];
            let built = built.iter().find(|path| path.exists());
            let built = built.with_context(|| format!("the build made no {MODULE}"))?;
            Ok(fs::rename(built, dir.join(MODULE))?)
        })?;
        Ok(entry.join(MODULE))
    }

    /// Compiles the module with the kernel's clippy settings; any warning is an error.
    pub fn lint(&self, kernel: &Build) -> Result<()> {
        let work = tempfile::tempdir()?;
        let log = self.make(kernel, work.path(), &["CLIPPY=1"])?;
        ensure!(!log.to_lowercase().contains("warning"), "the module has warnings:\n{log}");
        Ok(())
    }

    fn make(&self, kernel: &Build, work: &Path, flags: &[&str]) -> Result<String> {
        for (path, text) in &self.0 {
            let path = work.join(path);
            fs::create_dir_all(path.parent().unwrap_or(work))?;
            fs::write(path, text)?;
        }
        let mut make = kernel.kernel.make(&Toolchain::get()?, &kernel.tree);
        step::run("building the module", make.arg(format!("M={}", work.display())).args(flags))
    }

    fn add(&mut self, path: &Path) -> Result<()> {
        let full = crate::checkout().join(path);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if full.is_dir() {
            for entry in fs::read_dir(&full)? {
                self.add(&path.join(entry?.file_name()))?;
            }
        } else if is_source(&name) || path.starts_with("kmod/Documentation") {
            let text =
                fs::read(&full).with_context(|| format!("cannot read {}", full.display()))?;
            self.0.insert(path.to_owned(), text);
        }
        Ok(())
    }
}

fn is_source(name: &str) -> bool {
    let ends = [".rs", ".c", ".h", ".sh", ".mk", "clippy.toml", "Kbuild", "Kconfig", "Makefile"];
    ends.iter().any(|end| name.ends_with(end)) && !name.ends_with(".mod.c")
}
