//! A part of the surface as lines of text. Lines may be added; none may be lost.

use std::collections::BTreeSet;
use std::fs;

use anyhow::{ensure, Context, Result};

use crate::own;

/// One fact a line.
pub type Listing = BTreeSet<String>;

/// Fails, naming each, if lines of the stored listing `name` are not in `today`.
pub fn check(name: &str, today: &Listing) -> Result<()> {
    let path = format!("stored/{name}.txt");
    let released = fs::read_to_string(own(&path)).with_context(|| format!("cannot read {path}"))?;
    ensure!(!released.trim().is_empty(), "{path} is empty");
    let lost: Vec<&str> = released.lines().filter(|line| !today.contains(*line)).collect();
    ensure!(
        lost.is_empty(),
        "the release had these, and they are gone or changed; put them back:\n{}",
        lost.join("\n")
    );
    Ok(())
}

/// Stores `listing` as the released one.
pub fn store(name: &str, listing: &Listing) -> Result<()> {
    let text: String = listing.iter().flat_map(|line| [line, "\n"]).collect();
    Ok(fs::write(own(&format!("stored/{name}.txt")), text)?)
}
