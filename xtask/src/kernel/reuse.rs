//! Starts a kernel from another's objects, where the two differ in a few files.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::step;

pub fn copy_objects(from: &Path, to: &Path) -> Result<()> {
    copy(Command::new("cp").arg("--archive"), from, to)
}

/// By hard links, which is safe for an editor that replaces files.
pub fn link_source(from: &Path, to: &Path) -> Result<()> {
    copy(Command::new("cp").args(["--archive", "--link"]), from, to)
}

/// Rewrites Kbuild's record of each command, so that objects stay fresh when the source moves.
pub fn move_source(objects: &Path, from: &Path, to: &Path) -> Result<()> {
    for entry in fs::read_dir(objects)? {
        let entry = entry?;
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            move_source(&path, from, to)?;
        } else if path.extension().is_some_and(|end| end == "cmd") {
            let record = fs::read_to_string(&path)?;
            fs::write(&path, record.replace(&*from.to_string_lossy(), &to.to_string_lossy()))?;
        }
    }
    Ok(())
}

/// A new folder makes Kbuild rebuild the same `objtool`, and then every object that is older.
pub fn backdate_tools(objects: &Path, original: &Path) -> Result<()> {
    let mut find = Command::new("find");
    find.arg(objects.join("tools")).args(["-type", "f", "-exec", "touch", "--reference"]);
    step::output(find.arg(original.join("tools/objtool/objtool")).args(["{}", "+"])).map(drop)
}

fn copy(cp: &mut Command, from: &Path, to: &Path) -> Result<()> {
    step::run("copying a kernel tree", cp.arg(from.join(".")).arg(to)).map(drop)
}
