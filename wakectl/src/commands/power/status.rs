//! `wakectl power status` and `watch`.

use crate::duration::format_ms;
use crate::output::{escape, Align, Output, Table};
use anyhow::Result;
use power_client::{Cause, LockStatus, PowerManager, State, Status, Wakefulness};
use std::io::Write;
use std::sync::mpsc;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn show(args: &Args, manager: &PowerManager, out: &mut Output) -> Result<()> {
    let status = manager.status()?;
    if args.json {
        return Ok(out.json(&status)?);
    }
    let facts = [
        ("State", vec![summary(&status.state)]),
        ("Timeout", vec![timeout(&status)]),
        ("Power", vec![supply(&status)]),
        ("Last activity", cause(&status.last_activity)),
        ("Last sleep", cause(&status.last_sleep)),
        ("Last wake", cause(&status.last_wake)),
        ("Awake because", status.awake_because),
        ("Blockers", status.blockers),
        ("Rules", status.rules),
        ("Devices", status.devices),
        ("Slow listeners", status.slow_listeners),
        ("Problems", status.problems),
    ];
    for (label, lines) in facts {
        for (index, line) in lines.iter().enumerate() {
            writeln!(out, "{:15}{}", if index == 0 { label } else { "" }, escape(line))?;
        }
    }
    if status.locks.is_empty() {
        return Ok(writeln!(out, "\nNo app holds a lock.")?);
    }
    let (left, right) = (Align::Left, Align::Right);
    let mut table = Table::new(&[
        ("TAG", left),
        ("LEVEL", left),
        ("UID", right),
        ("PID", right),
        ("HELD", right),
        ("NOTE", left),
    ]);
    for lock in &status.locks {
        let (uid, pid, held) =
            (lock.uid.to_string(), lock.pid.to_string(), format_ms(lock.held_ms));
        table.row([lock.tag.clone(), lock.level.to_string(), uid, pid, held, note(lock)]);
    }
    writeln!(out)?;
    Ok(table.print(out)?)
}

pub(super) fn watch(args: &Args, manager: &PowerManager, out: &mut Output) -> Result<()> {
    let (sender, changes) = mpsc::channel();
    // The callback waits, so that the device does not suspend before the line is out.
    let _listener = manager.listen(move |state| {
        let (printing, printed) = mpsc::channel::<()>();
        if sender.send((state, printing)).is_ok() {
            let _ = printed.recv();
        }
    })?;
    for (state, _printing) in changes {
        if args.json {
            out.json_line(&state)?;
        } else {
            writeln!(out, "{}", summary(&state))?;
        }
        out.flush()?;
        if out.is_closed() {
            break;
        }
    }
    Ok(())
}

fn summary(state: &State) -> String {
    let reason = match state.wakefulness {
        Wakefulness::Awake => state.last_wake_reason.map(|reason| reason.name()),
        Wakefulness::Dreaming => None,
        Wakefulness::Dozing | Wakefulness::Asleep => state.last_sleep_reason.map(|it| it.name()),
    };
    let reason = reason.map(|reason| format!(" ({reason})")).unwrap_or_default();
    let mut line = format!("{}{reason}, display {}", state.wakefulness, state.display);
    let modes = [
        (state.boosted, ", boosted"),
        (state.device_idle, ", device idle"),
        (state.low_power, ", low power"),
        (state.shutting_down, ", shutting down"),
    ];
    line.extend(modes.iter().filter(|(on, _)| *on).map(|(_, words)| *words));
    line
}

fn cause(cause: &Option<Cause>) -> Vec<String> {
    cause.iter().map(|cause| format!("{} ago, by {}", format_ms(cause.age_ms), cause.by)).collect()
}

fn timeout(status: &Status) -> String {
    let (off, dim) = (status.screen_off_timeout_ms, status.screen_dim_duration_ms);
    let stay_on = if status.stay_on { ", but stays on while plugged in" } else { "" };
    format!("{}, dim for the last {}{stay_on}", format_ms(off), format_ms(dim))
}

fn supply(status: &Status) -> String {
    let charger = status.charger.map_or("no", |charger| charger.name());
    let battery = status.battery_level.map(|level| format!("battery at {level}%"));
    format!("{charger} charger, {}", battery.as_deref().unwrap_or("no battery"))
}

fn note(lock: &LockStatus) -> String {
    let disabled = match &lock.rule {
        Some(rule) => Some(format!("DISABLED by the rule {rule:?}")),
        None => lock.disabled.then(|| "DISABLED by device idle".to_owned()),
    };
    let dry_run =
        lock.dry_run_rule.as_ref().map(|rule| format!("the rule {rule:?} would disable it"));
    let ends = lock.remaining_ms.map(|left| format!("ends in {}", format_ms(left)));
    [disabled, dry_run, ends].into_iter().flatten().collect::<Vec<_>>().join("; ")
}
