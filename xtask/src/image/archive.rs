//! A file tree in memory, written out in the kernel's cpio format.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{ensure, Context, Result};
use nix::libc::{S_IFDIR, S_IFLNK, S_IFREG};

use super::libraries;

/// Paths are relative to the guest's root. A clone shares the files' contents.
#[derive(Clone)]
pub struct Archive {
    /// Sorted, so that a folder comes before what it holds.
    entries: BTreeMap<PathBuf, (u32, Arc<[u8]>)>,
    library_folders: Vec<PathBuf>,
}

impl Archive {
    /// An empty tree, whose programs get their libraries from `library_folders`.
    pub fn new(library_folders: Vec<PathBuf>) -> Self {
        Self { entries: BTreeMap::new(), library_folders }
    }

    /// Adds a folder.
    pub fn folder(&mut self, path: impl AsRef<Path>, mode: u32) {
        self.add(path.as_ref(), S_IFDIR | mode, &[]);
    }

    /// Adds a file.
    pub fn file(&mut self, path: impl AsRef<Path>, mode: u32, contents: &[u8]) {
        self.add(path.as_ref(), S_IFREG | mode, contents);
    }

    /// Adds a symbolic link.
    pub fn link(&mut self, path: impl AsRef<Path>, target: impl AsRef<Path>) {
        self.add(path.as_ref(), S_IFLNK | 0o777, target.as_ref().as_os_str().as_encoded_bytes());
    }

    /// Like [`Archive::copy`], into `folder` under the same name.
    pub fn copy_into(&mut self, from: &Path, folder: &str) -> Result<()> {
        let whole = fs::canonicalize(from).with_context(|| cannot_copy(from))?;
        let name = from.file_name().or(whole.file_name()).with_context(|| cannot_copy(from))?;
        self.copy(from, &Path::new(folder).join(name))
    }

    /// Adds the host's file or folder `from`, with the system libraries that its programs need.
    pub fn copy(&mut self, from: &Path, to: &Path) -> Result<()> {
        let metadata = fs::metadata(from).with_context(|| cannot_copy(from))?;
        let mode = metadata.permissions().mode() & 0o777;
        if metadata.is_dir() {
            self.folder(to, mode);
            for entry in fs::read_dir(from).with_context(|| cannot_copy(from))? {
                let entry = entry?;
                let to = to.join(entry.file_name());
                match fs::read_link(entry.path()) {
                    Ok(target) => self.link(to, target),
                    Err(_) => self.copy(&entry.path(), &to)?,
                }
            }
            return Ok(());
        }
        ensure!(metadata.is_file(), "{}: it is neither a file nor a folder", cannot_copy(from));
        let contents = fs::read(from).with_context(|| cannot_copy(from))?;
        self.file(to, mode, &contents);
        libraries::needed_by(&contents).iter().try_for_each(|name| self.add_library(name))
    }

    /// Writes the tree as an initramfs.
    pub fn write(&self, mut out: impl Write) -> Result<()> {
        for (inode, (path, (mode, contents))) in (1..).zip(&self.entries) {
            let name =
                path.to_str().with_context(|| format!("rename {path:?}: it is not UTF-8"))?;
            let size =
                u32::try_from(contents.len()).with_context(|| format!("{name} is too big"))?;
            let mut entry =
                cpio::NewcBuilder::new(name).ino(inode).mode(*mode).write(&mut out, size);
            entry.write_all(contents)?;
            entry.finish()?;
        }
        Ok(cpio::newc::trailer(out)?.flush()?)
    }

    /// A library that the host lacks is ours, or comes with the program.
    fn add_library(&mut self, name: &str) -> Result<()> {
        let to = name.strip_prefix('/').map_or(Path::new("usr/lib").join(name), PathBuf::from);
        let file_name = to.file_name().unwrap_or_default();
        let mut places = self.library_folders.iter().map(|folder| folder.join(file_name));
        match places.find(|path| path.exists()) {
            Some(from) if !self.entries.contains_key(&to) => self.copy(&from, &to),
            _ => Ok(()),
        }
    }

    fn add(&mut self, path: &Path, mode: u32, contents: &[u8]) {
        for parent in path.ancestors().skip(1).filter(|parent| !parent.as_os_str().is_empty()) {
            self.entries.entry(parent.to_owned()).or_insert((S_IFDIR | 0o755, Arc::default()));
        }
        self.entries.insert(path.to_owned(), (mode, contents.into()));
    }
}

fn cannot_copy(path: &Path) -> String {
    format!("cannot copy {} into the guest", path.display())
}
