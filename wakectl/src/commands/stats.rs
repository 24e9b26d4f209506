//! `wakectl stats`: suspend and wake-up counts, from the kernel and the HAL.

use crate::analysis::errno_in_words;
use crate::context::Context;
use crate::duration::{format_ms, millis};
use crate::live::Collector;
use crate::model::{LostEvents, Source, SuspendCounters};
use crate::output::{escape, Align, Output, Style, Table};
use crate::report::Count;
use crate::{clock, descriptors, hal};
use anyhow::{ensure, Result};
use serde::Serialize;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::process::ExitCode;
use suspend_client::stats::SuspendStats;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Stats {
    kernel: Option<KernelCounts>,
    hal: Option<HalCounts>,
    wakeups: Vec<Count>,
    lost_events: Vec<LostEvents>,
    unseen: BTreeMap<&'static str, String>,
}

#[derive(Serialize)]
struct KernelCounts {
    success: u64,
    fail: u64,
    failed_steps: BTreeMap<String, u64>,
    last_failed_step: Option<String>,
    last_failed_device: Option<String>,
    last_failed_errno: Option<i32>,
    awake_ms: u64,
    asleep_ms: u64,
}

#[derive(Serialize)]
struct HalCounts {
    attempts: u64,
    failed: u64,
    short: u64,
    asleep_ms: u64,
    short_asleep_ms: u64,
    overhead_ms: u64,
    failed_overhead_ms: u64,
    new_backoffs: u64,
    backoff_continuations: u64,
    delay_ms: u64,
}

impl KernelCounts {
    fn new(counters: SuspendCounters, clocks: clock::Clocks) -> Self {
        Self {
            success: counters.success,
            fail: counters.fail,
            failed_steps: counters.failed_steps,
            last_failed_step: counters.last_failed_step,
            last_failed_device: counters.last_failed_device,
            last_failed_errno: counters.last_failed_errno,
            awake_ms: millis(clocks.awake),
            asleep_ms: millis(clocks.asleep),
        }
    }

    fn rows(&self) -> Vec<(String, String)> {
        let (asleep, awake) = (format_ms(self.asleep_ms), format_ms(self.awake_ms));
        let mut rows = vec![
            ("suspends".into(), self.success.to_string()),
            ("time".into(), format!("{asleep} asleep, {awake} awake")),
            ("failed".into(), self.fail.to_string()),
        ];
        let steps = self.failed_steps.iter().filter(|(_, count)| **count > 0);
        rows.extend(steps.map(|(step, count)| (format!("  in {step}"), count.to_string())));
        let errno = self.last_failed_errno.map(errno_in_words);
        for (label, value) in [
            ("last failed step", &self.last_failed_step),
            ("last failed device", &self.last_failed_device),
            ("last error", &errno),
        ] {
            rows.extend(value.clone().map(|value| (label.into(), value)));
        }
        rows
    }
}

impl HalCounts {
    fn new(totals: SuspendStats) -> Self {
        Self {
            attempts: totals.attempts,
            failed: totals.failed,
            short: totals.short,
            asleep_ms: millis(totals.suspend_time),
            short_asleep_ms: millis(totals.short_suspend_time),
            overhead_ms: millis(totals.overhead_time),
            failed_overhead_ms: millis(totals.failed_overhead_time),
            new_backoffs: totals.new_backoffs,
            backoff_continuations: totals.backoff_continuations,
            delay_ms: millis(totals.delay_time),
        }
    }

    fn rows(&self) -> Vec<(String, String)> {
        let lasting = |count, ms| format!("{count}, lasting {}", format_ms(ms));
        let backoffs = format!("{}, prolonged {}", self.new_backoffs, self.backoff_continuations);
        vec![
            ("attempts".into(), self.attempts.to_string()),
            ("failed".into(), lasting(self.failed, self.failed_overhead_ms)),
            ("short sleeps".into(), lasting(self.short, self.short_asleep_ms)),
            ("time asleep".into(), format_ms(self.asleep_ms)),
            ("going down and up".into(), format_ms(self.overhead_ms)),
            ("between attempts".into(), format_ms(self.delay_ms)),
            ("back-offs".into(), backoffs),
        ]
    }
}

pub(crate) fn run(args: Args, context: &mut Context) -> Result<ExitCode> {
    descriptors::require_enough()?;
    let snapshot = Collector::new().root(context.root.directory()).kernel_only().snapshot();
    let clocks = clock::Clocks::now()?;
    let mut stats = Stats {
        kernel: snapshot.counters.map(|counters| KernelCounts::new(counters, clocks)),
        hal: None,
        wakeups: Vec::new(),
        lost_events: Vec::new(),
        unseen: BTreeMap::new(),
    };
    if let Some(why) = snapshot.unseen.get(&Source::SuspendStats) {
        stats.unseen.insert("kernel", why.clone());
    }
    let ask = || Ok((hal::stats().suspends()?, hal::stats().wakeups()?, hal::stats().status()?));
    match context.root.is_system().then(ask) {
        Some(Ok((totals, wakeups, status))) => {
            let slow_clients = status.iter().flat_map(|status| &status.slow_clients);
            stats
                .lost_events
                .extend(slow_clients.map(crate::hal::lost_events).filter(|lost| lost.count > 0));
            stats.hal = Some(HalCounts::new(totals));
            stats
                .wakeups
                .extend(wakeups.into_iter().map(|w| Count { name: w.name, count: w.count }));
            stats.wakeups.sort_by_key(|row| std::cmp::Reverse(row.count));
        }
        Some(Err(error)) => {
            stats.unseen.insert("hal", hal::explain(&context.root, error).to_string());
        }
        None => drop(stats.unseen.insert("hal", "not asked".to_owned())),
    }
    ensure!(
        stats.kernel.is_some() || stats.hal.is_some(),
        "there are no statistics; `wakectl doctor` says what is missing\n{}",
        stats.unseen.iter().map(|(of, why)| format!("{of}: {why}")).collect::<Vec<_>>().join("\n")
    );
    if args.json {
        context.out.json(&stats)?;
    } else {
        print(&mut context.out, &stats)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn print(out: &mut Output, stats: &Stats) -> io::Result<()> {
    let sections = [
        ("Kernel, since boot", "kernel", stats.kernel.as_ref().map(KernelCounts::rows)),
        ("Suspend HAL, autosuspend only", "hal", stats.hal.as_ref().map(HalCounts::rows)),
    ];
    for (title, key, rows) in sections {
        writeln!(out, "{}", out.paint(Style::Bold, title))?;
        for (label, value) in rows.unwrap_or_default() {
            writeln!(out, "  {label:<20}{}", escape(&value))?;
        }
        if let Some(why) = stats.unseen.get(key) {
            writeln!(out, "  not seen: {}", escape(why))?;
        }
    }
    for LostEvents { command, pid, count } in &stats.lost_events {
        writeln!(out, "  {:<20}{count}, by {} (pid {pid})", "events missed", escape(command))?;
    }
    if !stats.wakeups.is_empty() {
        let mut table = Table::new(&[("COUNT", Align::Right), ("ATTEMPT ENDED BY", Align::Left)]);
        stats.wakeups.iter().for_each(|row| table.row([&row.count.to_string(), &row.name]));
        writeln!(out)?;
        table.print(out)?;
    }
    Ok(())
}
