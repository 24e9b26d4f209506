//! The two nodes of `/sys/power` that the loop drives.

use crate::autosuspend::Kernel;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::Duration;

pub(crate) struct Nodes {
    wakeup_count: File,
    state: File,
}

impl Nodes {
    pub(crate) fn open(directory: &Path) -> io::Result<Self> {
        let open = |name| {
            let path = directory.join(name);
            File::options().read(true).write(true).open(&path).map_err(|error| {
                let hint = "it needs write access, and a kernel with CONFIG_SUSPEND";
                io::Error::new(error.kind(), format!("{}: {error}; {hint}", path.display()))
            })
        };
        Ok(Self { wakeup_count: open("wakeup_count")?, state: open("state")? })
    }
}

impl Kernel for Nodes {
    fn pause(&self, delay: Duration) {
        std::thread::sleep(delay);
    }

    fn read_count(&self) -> io::Result<u64> {
        let mut buffer = [0; 32];
        let length = loop {
            match self.wakeup_count.read_at(&mut buffer, 0) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                result => break result?,
            }
        };
        let text = String::from_utf8_lossy(&buffer[..length]);
        text.trim().parse().map_err(|_| io::Error::other(format!("{text:?} is not a count")))
    }

    fn write_count(&self, count: u64) -> io::Result<()> {
        self.wakeup_count.write_all_at(count.to_string().as_bytes(), 0)
    }

    fn suspend(&self) -> io::Result<()> {
        // Not `write_all`, which would suspend again after an interruption.
        self.state.write_at(b"mem", 0).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;

    #[test]
    fn the_count_is_read_afresh_and_mem_is_written() {
        let root = tempfile::tempdir().unwrap();
        let (count, state) = (root.path().join("wakeup_count"), root.path().join("state"));
        fs::write(&count, "").unwrap();
        fs::write(&state, "").unwrap();
        let nodes = Nodes::open(root.path()).unwrap();

        assert_eq!(nodes.read_count().unwrap_err().to_string(), r#""" is not a count"#);
        fs::write(&count, "41\n").unwrap();
        assert_eq!(nodes.read_count().unwrap(), 41);
        nodes.write_count(42).unwrap();
        assert_eq!(nodes.read_count().unwrap(), 42);
        nodes.suspend().unwrap();
        assert_eq!(fs::read_to_string(state).unwrap(), "mem");
    }

    #[test]
    fn a_missing_node_is_named() {
        let root = tempfile::tempdir().unwrap();
        let error = Nodes::open(root.path()).err().unwrap();
        assert!(error.to_string().contains("wakeup_count: No such file"), "{error}");
    }
}
