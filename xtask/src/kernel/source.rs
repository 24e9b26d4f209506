//! Kernel source trees, from Debian's packages.

use std::env;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use super::Kernel;
use crate::debian::{self, Archive, Suite};
use crate::{cache, step};

/// An unpacked kernel source, which no build writes to.
pub struct Source {
    /// Its folder.
    pub tree: PathBuf,
    pub(super) version: String,
}

impl Source {
    /// Downloads the source of `kernel`, unless the cache has it.
    pub fn of(kernel: Kernel) -> Result<Self> {
        if let Some(tree) = env::var_os("WAKELOCK_LINUX") {
            return Self::from_user(std::path::absolute(tree)?);
        }
        let is_latest = kernel == Kernel::Latest;
        let suite = if is_latest { Suite::Backports } else { Suite::Host };
        let pin = cache::remembered(if is_latest { "linux-latest" } else { "linux-6.12" }, || {
            let archive = Archive::open(suite)?;
            let package = match is_latest {
                true => archive.dependency("linux-source/trixie-backports", "linux-source-")?,
                false => "linux-source-6.12".to_owned(),
            };
            Ok(format!("{package}={}", archive.field(&package, "Version")?))
        })?;
        let (package, version) = pin.split_once('=').context("run `cargo xtask clean`")?;
        let tree = cache::entry(&format!("sources/linux-{}", debian::path_safe(version)), |dir| {
            let unpacked = tempfile::tempdir_in(dir)?;
            Archive::open(suite)?.unpack(&[&pin], unpacked.path())?;
            let mut tar = Command::new("tar");
            tar.args(["--extract", "--use-compress-program=xz -T0", "--strip-components=1"]);
            tar.arg("--file").arg(unpacked.path().join(format!("usr/src/{package}.tar.xz")));
            step::run("unpacking Linux", tar.current_dir(dir)).map(drop)
        })?;
        Ok(Self { tree, version: version.to_owned() })
    }

    fn from_user(tree: PathBuf) -> Result<Self> {
        let makefile = fs::read(tree.join("Makefile")).with_context(|| {
            format!("WAKELOCK_LINUX is {}; set it to a kernel source tree", tree.display())
        })?;
        let version = cache::key([tree.as_os_str().as_encoded_bytes(), &makefile]);
        Ok(Self { tree, version })
    }
}
