//! Lists AIDL members with their positions, which are their transaction codes and parcel order.

use std::fs;

use anyhow::{Context, Result};
use xtask::checkout;

use crate::files_under;
use crate::listing::Listing;

/// The text of each AIDL file.
pub fn sources() -> Result<Vec<String>> {
    let mut files = files_under(&checkout().join("hal/aidl"))?;
    files.extend(files_under(&checkout().join("power/client/aidl"))?);
    files.retain(|path| path.extension().is_some_and(|end| end == "aidl"));
    files.iter().map(|path| Ok(fs::read_to_string(path)?)).collect()
}

/// Android's types are listed with their lengths too, so only ours can grow.
pub fn listing(sources: &[String]) -> Result<Listing> {
    let mut lines = Listing::new();
    for source in sources {
        let code = code_of(source);
        let (head, body) = code.split_once('{').context("an AIDL file declares nothing")?;
        let package = head.split(';').next().unwrap_or_default().trim_start_matches("package ");
        let declaration = head.rsplit(';').next().unwrap_or_default().trim();
        let name = format!("{package}.{}", declaration.rsplit(' ').next().unwrap_or_default());
        lines.insert(format!("{name} is {declaration}"));

        let separator = if declaration.contains("enum ") { ',' } else { ';' };
        let members = body.trim_end_matches('}').split(separator).map(str::trim);
        let (constants, members): (Vec<_>, Vec<_>) =
            members.filter(|it| !it.is_empty()).partition(|it| it.starts_with("const "));
        lines.extend(constants.iter().map(|constant| format!("{name} has {constant}")));
        lines.extend(members.iter().zip(1..).map(|(it, at)| format!("{name} {at:2}: {it}")));
        if package.starts_with("android.") {
            lines.insert(format!("{name} ends after {}", members.len()));
        }
    }
    Ok(lines)
}

/// Without comments, and with single spaces.
fn code_of(mut source: &str) -> String {
    let mut code = String::new();
    while let Some(start) = ["//", "/*"].iter().filter_map(|mark| source.find(mark)).min() {
        code += &source[..start];
        let end = if source[start..].starts_with("//") { "\n" } else { "*/" };
        source = source[start..].split_once(end).unwrap_or_default().1;
    }
    code += source;
    code.split_whitespace().collect::<Vec<_>>().join(" ").replace("( ", "(")
}
