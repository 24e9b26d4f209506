//! `wakectl dump` prints a service's `dumpsys` text; `wakectl debug` switches the HAL's logging.

use crate::context::Context;
use crate::{duration, hal, output};
use anyhow::{ensure, Context as _, Result};
use serde_json::json;
use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;
use suspend_client::stats::{Stats, HAL_SERVICE};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print {"service", "text"}
    #[arg(long)]
    json: bool,

    /// Give up on a service that does not answer
    #[arg(long, value_name = "DURATION", default_value = "10s")]
    #[arg(value_parser = duration::parse_positive)]
    timeout: Duration,

    /// The service [default: suspend_control_internal], then its own options, such as --wakelocks
    #[arg(trailing_var_arg = true, allow_hyphen_values = true, value_name = "SERVICE")]
    words: Vec<String>,
}

#[derive(clap::Args)]
pub(crate) struct DebugArgs {
    /// Whether the HAL logs each lock and each attempt
    #[arg(value_parser = ["on", "off"])]
    switch: String,
}

/// The service, which may be left out, and its options.
fn split(words: &[String]) -> (&str, &[String]) {
    match words.split_first() {
        Some((service, options)) if !service.starts_with('-') => (service, options),
        _ => (HAL_SERVICE, words),
    }
}

pub(crate) fn run(mut args: Args, context: &mut Context) -> Result<ExitCode> {
    hal::allowed(&context.root)?;
    // After the service's name, clap leaves every option to the service.
    let json = args.json || args.words.iter().any(|word| word == "--json");
    args.words.retain(|word| word != "--json");
    let (service, options) = split(&args.words);
    let text = Stats::new().deadline(args.timeout).dump(service, options);
    let explain = |error| match service {
        HAL_SERVICE => hal::explain(&context.root, error),
        _ => anyhow::Error::from(error),
    };
    let text = text.map_err(explain).context("cannot dump")?;
    if json {
        context.out.json(&json!({ "service": service, "text": text }))?;
    } else {
        context.out.write_all(output::escape_lines(&text).as_bytes())?;
    }
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn switch_logging(args: DebugArgs, context: &mut Context) -> Result<ExitCode> {
    hal::allowed(&context.root)?;
    let switched = hal::stats().set_debug_logging(args.switch == "on");
    let switched = switched.map_err(|error| hal::explain(&context.root, error));
    ensure!(
        switched.context("cannot switch the HAL's logging")?,
        "the running HAL is Android's own, which has no such switch"
    );
    Ok(ExitCode::SUCCESS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_service_may_be_left_out() {
        let words = ["power", "--all"].map(String::from);
        assert_eq!(split(&words), ("power", &words[1..]));
        assert_eq!(split(&words[1..]), (HAL_SERVICE, &words[1..]));
        assert_eq!(split(&[]), (HAL_SERVICE, &words[2..]));
    }
}
