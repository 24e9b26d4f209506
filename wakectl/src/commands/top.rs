//! `wakectl top`: a live view of holders, their share of time, and wake-ups.

use crate::activity::{Totals, Watcher};
use crate::context::Context;
use crate::duration;
use crate::output::{escape, truncate, Output, Style};
use crate::report::{text, Summary};
use crate::screen::Screen;
use crate::signals::{Event, Signals};
use anyhow::Result;
use nix::sys::signal::Signal;
use std::io::Write;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::{Duration, Instant};

const KEYS: &str = "* held now    q quit    r start counting again";
const EVENT_ROWS: usize = 4;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How often to look
    #[arg(long, value_name = "DURATION", default_value = "1s")]
    #[arg(value_parser = duration::parse_positive)]
    interval: Duration,

    /// Print this many views and stop [default: no end on a terminal, else 1]
    #[arg(short = 'n', long, value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,

    /// Print each view as one line of JSON
    #[arg(long)]
    json: bool,
}

struct View {
    watcher: Watcher,
    totals: Totals,
}

impl View {
    fn update(&mut self) -> Result<()> {
        self.watcher.look()?.iter().for_each(|interval| self.totals.add(interval));
        Ok(())
    }

    fn summary(&self) -> Summary {
        let mut summary = Summary::of_totals(&self.totals);
        summary.locks.sort_by_key(|lock| !lock.active);
        let unseen = self.watcher.unreadable();
        summary.notes.extend(unseen.map(|(source, why)| format!("Not seen: {source} ({why}).")));
        summary
    }
}

pub(crate) fn run(args: Args, context: &mut Context) -> Result<ExitCode> {
    let signals = Signals::catch()?;
    let mut view = View {
        watcher: Watcher::start(&context.root, crate::hal::PATIENCE)?,
        totals: Totals::default(),
    };
    let out = &mut context.out;
    if !args.json && args.count.is_none() {
        if let Some(screen) = Screen::open()? {
            interact(&mut view, screen, args.interval, signals, out)?;
            return Ok(ExitCode::SUCCESS);
        }
    }
    for index in 0..args.count.unwrap_or(1) {
        let due = Instant::now() + args.interval;
        if out.is_closed() || matches!(view.watcher.wait(signals, None, due)?, Event::Signal(_)) {
            break;
        }
        view.update()?;
        if args.json {
            out.json_line(&view.summary())?;
        } else {
            let gap = (index > 0).then(String::new);
            let lines = frame(&view.summary(), (usize::MAX, usize::MAX), out);
            gap.into_iter().chain(lines).try_for_each(|line| writeln!(out, "{line}"))?;
        }
        out.flush()?;
    }
    Ok(ExitCode::SUCCESS)
}

fn interact(
    view: &mut View,
    screen: Screen,
    interval: Duration,
    signals: &Signals,
    out: &mut Output,
) -> Result<()> {
    signals.also(Signal::SIGWINCH)?;
    let mut due = Instant::now();
    loop {
        match view.watcher.wait(signals, Some(screen.input()), due)? {
            Event::TimedOut => {
                view.update()?;
                due = Instant::now() + interval;
            }
            Event::Signal(caught) if caught.signal == Signal::SIGWINCH => {}
            Event::Signal(_) => return Ok(()),
            Event::Readable(_) if press(screen.key(), view)?.is_break() => return Ok(()),
            Event::Readable(_) => {}
        }
        let (rows, columns) = screen.size();
        let mut lines = frame(&view.summary(), (rows - 1, columns), out);
        lines.resize(rows - 1, String::new());
        lines.push(out.paint(Style::Dim, &truncate(KEYS, columns)));
        screen.draw(&lines)?;
    }
}

fn press(key: Option<u8>, view: &mut View) -> Result<ControlFlow<()>> {
    match key {
        None | Some(b'q' | b'Q') => return Ok(ControlFlow::Break(())),
        Some(b'r' | b'R') => {
            view.update()?;
            view.totals = Totals::default();
            view.update()?;
        }
        Some(_) => {}
    }
    Ok(ControlFlow::Continue(()))
}

/// The view, cut to fit. The locks get the rows that the rest leaves.
fn frame(summary: &Summary, (rows, columns): (usize, usize), out: &Output) -> Vec<String> {
    let plain = |line: &str| truncate(&escape(line), columns).into_owned();
    let table = |lines: Vec<String>| {
        let mut lines: Vec<_> = lines.iter().map(|line| plain(line)).collect();
        lines[0] = out.paint(Style::Bold, &lines[0]);
        [String::new()].into_iter().chain(lines)
    };
    let mut foot = Vec::new();
    if !summary.wakes.is_empty() || !summary.failures.is_empty() {
        foot.extend(table(text::event_table(summary, EVENT_ROWS).lines()));
    }
    foot.extend((!summary.notes.is_empty()).then(String::new));
    foot.extend(summary.notes.iter().map(|note| plain(note)));

    let held = summary.locks.iter().filter(|lock| lock.active).count();
    let mut lines = vec![plain(&format!("{held} held. {}", summary.headline()))];
    let room = rows.saturating_sub(lines.len() + foot.len() + 2).max(3);
    let shown = if summary.locks.len() > room { room - 1 } else { room };
    lines.extend(table(
        text::lock_table(summary.locks.iter().take(shown), summary.awake_ms).lines(),
    ));
    if summary.locks.len() > shown {
        lines.push(plain(&format!("and {} more", summary.locks.len() - shown)));
    }
    lines.extend(foot);
    lines.truncate(rows);
    lines
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::activity::{Interval, Use};
    use crate::output::width;

    #[test]
    fn a_frame_fits_any_terminal_and_carries_no_escape() {
        let lock = |n| Use { name: format!("\x1b[2J日本{n:0>90}"), held_ms: 5, ..Use::default() };
        let mut totals = Totals::default();
        let (locks, wakes) = ((0..100).map(lock).collect(), [("rtc".into(), 1)].into());
        totals.add(&Interval { awake_ms: 10, locks, wakes, ..Interval::default() });
        let (summary, out) = (Summary::of_totals(&totals), Output::new(std::io::sink(), false));
        for (rows, columns) in [(0, 1), (1, 1), (5, 20), (23, 80)] {
            let lines = frame(&summary, (rows, columns), &out);
            assert_eq!(lines.len(), rows);
            assert!(lines.iter().all(|line| width(line) <= columns && !line.contains('\x1b')));
        }
        let text = frame(&summary, (23, 80), &out).join("\n");
        assert!(text.contains("and 84 more") && text.ends_with("woken by rtc"), "{text}");
    }
}
