//! What every command is given: where the machine is, and where to print.

use crate::output::Output;
use std::path::{Path, PathBuf};

/// The surroundings of one command.
pub struct Context {
    /// Where `/sys`, `/proc` and `/dev` are.
    pub root: Root,
    /// Standard output.
    pub out: Output,
}

/// The directory that stands for `/`, so that a test can play the kernel.
#[derive(Clone, Debug)]
pub struct Root {
    directory: PathBuf,
}

impl Root {
    /// This machine.
    pub fn system() -> Self {
        Self::at("/")
    }

    /// A tree of files that stands in for a machine.
    pub fn at(directory: impl Into<PathBuf>) -> Self {
        Self { directory: directory.into() }
    }

    /// Whether this is the running machine. Binder services are called only if it is.
    pub fn is_system(&self) -> bool {
        self.directory == Path::new("/")
    }

    /// The directory itself.
    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// Where a path such as `/sys/power/state` is under this root.
    pub fn path(&self, absolute: impl AsRef<Path>) -> PathBuf {
        let absolute = absolute.as_ref();
        self.directory.join(absolute.strip_prefix("/").unwrap_or(absolute))
    }

    /// The text of a small file, without the white space around it.
    pub fn read(&self, absolute: impl AsRef<Path>) -> std::io::Result<String> {
        let bytes = std::fs::read(self.path(absolute))?;
        Ok(String::from_utf8_lossy(&bytes).trim().to_owned())
    }
}
