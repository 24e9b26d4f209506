//! The UAPI header's constants and layout, as C assertions.
//!
//! A structure may grow at its end, as the header allows. So may the size in its ioctl's number.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use xtask::{checkout, packages, step};

use crate::own;

/// The assertions for the last release.
pub const STORED: &str = "stored/uapi.c";

const PREAMBLE: &str = "\
/* Written by `cargo run -p released-surface`. It must compile for 32 and for 64 bits. */
#include <stddef.h>
#define HOLDS(claim) _Static_assert(claim, #claim)
#define AT(type, field) offsetof(struct type, field)
#define SIZE(type, field) sizeof(((struct type *)0)->field)
";

/// Today's header.
pub fn header() -> PathBuf {
    checkout().join("kmod/include/uapi/linux/wakelock.h")
}

/// Compiles the stored assertions against `header`, for a caller of so many `bits`.
pub fn check(header: &Path, bits: u32) -> Result<()> {
    let mut gcc = gcc(header)?;
    // The 32-bit compiler does not look in Debian's folder for x86-64, whose headers serve both.
    gcc.args([&format!("-m{bits}"), "-idirafter", "/usr/include/x86_64-linux-gnu"]);
    step::output(gcc.args(["-fsyntax-only", "-fno-diagnostics-show-caret"]).arg(own(STORED)))?;
    Ok(())
}

/// The assertions that today's header meets.
pub fn assertions() -> Result<String> {
    let print = |(value, relation): &(String, &str)| {
        let claim = format!("HOLDS({value} {relation} %llu);");
        format!("__builtin_printf(\"{claim}\\n\", (unsigned long long)({value}));\n")
    };
    let prints: String = claims(&fs::read_to_string(header())?)?.iter().map(print).collect();
    let folder = tempfile::tempdir()?;
    let (source, program) = (folder.path().join("print.c"), folder.path().join("print"));
    fs::write(&source, format!("{PREAMBLE}int main(void) {{\n{prints}}}\n"))?;
    step::output(gcc(&header())?.arg(source).arg("-o").arg(&program))?;
    Ok(format!("{PREAMBLE}\n{}", step::output(&mut Command::new(program))?))
}

/// Each number of the header as a C expression, and how a later value must relate to it.
fn claims(header: &str) -> Result<Vec<(String, &'static str)>> {
    let mut claims = Vec::new();
    let mut open_struct = None;
    for line in header.lines() {
        let code = line.split("/*").next().unwrap_or_default();
        match (&code.split_whitespace().collect::<Vec<_>>()[..], open_struct) {
            (["#define", name, value, ..], _) if value.starts_with("_IO") => {
                claims.push((format!("({name} & ~IOCSIZE_MASK)"), "=="));
                let may_grow = !value.starts_with("_IO(");
                claims.push((format!("_IOC_SIZE({name})"), if may_grow { ">=" } else { "==" }));
            }
            (["#define", name, _, ..], _) => claims.push((name.to_string(), "==")),
            (["struct", name, "{"], _) => open_struct = Some(*name),
            (["};"], Some(name)) => {
                claims.push((format!("sizeof(struct {name})"), ">="));
                claims.push((format!("_Alignof(struct {name})"), "=="));
                open_struct = None;
            }
            ([.., declarator], Some(name)) if declarator.ends_with(';') => {
                let field = declarator.split([';', '[']).next().context("a field has no name")?;
                claims.extend(["AT", "SIZE"].map(|of| (format!("{of}({name}, {field})"), "==")));
            }
            _ => {}
        }
    }
    Ok(claims)
}

fn gcc(header: &Path) -> Result<Command> {
    packages::require(&["g++"], "to check the UAPI header")?;
    let mut gcc = Command::new("gcc");
    gcc.arg("-include").arg(header);
    Ok(gcc)
}
