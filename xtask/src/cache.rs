//! Build results kept outside the checkout, keyed by their inputs.

use std::env;
use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use anyhow::{anyhow, Context, Result};
use nix::fcntl::{fcntl, FcntlArg, FdFlag, Flock, FlockArg};

/// The cache's folder: `$WAKELOCK_CACHE`, or `wakelock-rs` in the user's cache.
pub fn root() -> Result<PathBuf> {
    let named = |name: &str| env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
    let root = named("WAKELOCK_CACHE")
        .or_else(|| Some(named("XDG_CACHE_HOME")?.join("wakelock-rs")))
        .or_else(|| Some(named("HOME")?.join(".cache/wakelock-rs")))
        .context("HOME is not set; set WAKELOCK_CACHE to a folder for the build cache")?;
    Ok(std::path::absolute(root)?)
}

/// A short digest of everything that a result depends on.
pub fn key<T: AsRef<[u8]>>(inputs: impl IntoIterator<Item = T>) -> String {
    let mut digest = sha1_smol::Sha1::new();
    for input in inputs {
        digest.update(&input.as_ref().len().to_le_bytes());
        digest.update(input.as_ref());
    }
    digest.digest().to_string()[..12].to_owned()
}

/// Returns the cache's folder `name`, which `build` fills, from empty, on first use.
pub fn entry(name: &str, build: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
    resumable_entry(name, |dir| {
        empty(dir)?;
        build(dir)
    })
}

/// Like [`entry`], but `build` finds what an interrupted run left, as `make` can use.
pub fn resumable_entry(name: &str, build: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
    let dir = root()?.join(name);
    fill_once(&dir, build)?;
    Ok(dir)
}

/// Returns the text that `resolve` gave when `name` was first asked for.
///
/// Package versions are remembered this way, so a warm run needs no network.
pub fn remembered(name: &str, resolve: impl FnOnce() -> Result<String>) -> Result<String> {
    let dir = entry(&format!("pins/{name}"), |dir| Ok(fs::write(dir.join("value"), resolve()?)?))?;
    Ok(fs::read_to_string(dir.join("value"))?)
}

/// Makes `dir` an empty folder.
pub fn empty(dir: &Path) -> Result<()> {
    if dir.exists() {
        fs::remove_dir_all(dir).with_context(|| format!("cannot clear {}", dir.display()))?;
    }
    fs::create_dir_all(dir).with_context(|| format!("cannot create {}", dir.display()))
}

/// Keeps other runs away from `path` until the result is dropped.
pub fn lock(path: &Path) -> Result<Flock<File>> {
    let parent = path.parent().context("the cache cannot be the root folder")?;
    let file = fs::create_dir_all(parent).and_then(|()| File::create(beside(path, ".lock")));
    let file = file.with_context(|| {
        format!("cannot write in {}; set WAKELOCK_CACHE to another folder", parent.display())
    })?;
    // Children inherit the lock, so a `make` that outlives a killed run still keeps others out.
    fcntl(file.as_raw_fd(), FcntlArg::F_SETFD(FdFlag::empty()))?;
    Flock::lock(file, FlockArg::LockExclusiveNonblock)
        .or_else(|(file, _)| {
            eprintln!("waiting for another run that is making {}", path.display());
            Flock::lock(file, FlockArg::LockExclusive)
        })
        .map_err(|(_, errno)| anyhow!("cannot lock {}: {errno}", path.display()))
}

fn fill_once(dir: &Path, build: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let marker = beside(dir, ".done");
    let is_done = || marker.exists() && dir.exists();
    if is_done() {
        return Ok(());
    }
    let _lock = lock(dir)?;
    if !is_done() {
        // The marker is stale if someone deleted the folder alone.
        if marker.exists() {
            fs::remove_file(&marker)?;
        }
        fs::create_dir_all(dir)?;
        build(dir)?;
        File::create(&marker)?;
    }
    Ok(())
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn keys_tell_apart_inputs_that_join_alike() {
        assert_ne!(key(["ab", "c"]), key(["a", "bc"]));
        assert_eq!(key(["ab", "c"]), key(["ab", "c"]));
    }

    #[test]
    fn runs_at_the_same_time_build_once() {
        let root = tempfile::tempdir().unwrap();
        let dir = root.path().join("kernel-6.12");
        let builds = AtomicUsize::new(0);
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| {
                    fill_once(&dir, |dir| {
                        builds.fetch_add(1, Ordering::SeqCst);
                        Ok(fs::write(dir.join("image"), "whole")?)
                    })
                    .unwrap();
                    assert_eq!(fs::read_to_string(dir.join("image")).unwrap(), "whole");
                });
            }
        });
        assert_eq!(builds.into_inner(), 1);
    }

    #[test]
    fn an_interrupted_or_deleted_result_is_built_again() {
        let root = tempfile::tempdir().unwrap();
        let dir = root.path().join("kernel");
        for _ in 0..2 {
            fill_once(&dir, |_| Err(anyhow!("interrupted"))).unwrap_err();
            fill_once(&dir, |dir| Ok(fs::write(dir.join("image"), "")?)).unwrap();
            assert!(dir.join("image").exists());
            fs::remove_dir_all(&dir).unwrap();
        }
    }
}
