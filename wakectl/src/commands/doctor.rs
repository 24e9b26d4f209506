//! `wakectl doctor`: checks the set-up, and gives the fix for each fault.

use crate::context::Context;
use crate::doctor::{self, Check, Status};
use crate::output::{escape, Output, Style};
use anyhow::{Context as _, Result};
use serde_json::json;
use std::io::{self, Write};
use std::process::ExitCode;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,

    /// Print only the SELinux lines for wakeup sources that lack Android's label
    #[arg(long, conflicts_with = "json")]
    genfscon: bool,
}

pub(crate) fn run(args: Args, context: &mut Context) -> Result<ExitCode> {
    crate::descriptors::require_enough()?;
    let out = &mut context.out;
    if args.genfscon {
        let lines = doctor::labels::genfscon_lines(&context.root);
        for line in lines.context("cannot list /sys/class/wakeup")? {
            writeln!(out, "{}", escape(&line))?;
        }
        return Ok(ExitCode::SUCCESS);
    }
    let checks = doctor::examine(&context.root);
    let worst = checks.iter().map(|check| check.status).max().unwrap_or(Status::Ok);
    if args.json {
        out.json(&json!({ "status": worst, "checks": checks }))?;
    } else {
        checks.iter().try_for_each(|check| print(out, check))?;
    }
    Ok(if worst == Status::Fail { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

fn print(out: &mut Output, check: &Check) -> io::Result<()> {
    let status = match check.status {
        Status::Ok => out.paint(Style::Good, "ok  "),
        Status::Warn => out.paint(Style::Warn, "warn"),
        Status::Fail => out.paint(Style::Bad, "FAIL"),
    };
    writeln!(out, "{status}  {:<16} {}", check.name, escape(&check.detail))?;
    for (index, line) in check.fix.iter().flat_map(|fix| fix.lines()).enumerate() {
        writeln!(out, "{:>22} {}", if index == 0 { "fix:" } else { "" }, escape(line))?;
    }
    Ok(())
}
