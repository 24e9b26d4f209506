//! `wakectl record`: records sleep, locks and wake-ups into a file.

use crate::activity::Watcher;
use crate::context::Context;
use crate::recording::{Header, Writer};
use crate::signals::{Event, Signals};
use crate::{duration, hal, output};
use anyhow::{anyhow, bail, Context as _, Result};
use nix::sys::signal::Signal;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The file to make; `wakectl report` reads it
    file: PathBuf,

    /// Stop after this long, or at the first wake-up after it [default: at a signal]
    #[arg(long, value_parser = duration::parse_positive)]
    duration: Option<Duration>,

    /// How often to look while the device is awake. It also looks at each resume
    #[arg(long, value_name = "DURATION", default_value = "1s")]
    #[arg(value_parser = duration::parse_positive)]
    interval: Duration,

    /// Replace FILE if it exists
    #[arg(long)]
    overwrite: bool,
}

pub(crate) fn run(args: Args, context: &mut Context) -> Result<ExitCode> {
    let path = args.file.display();
    let signals = Signals::catch()?;
    // A file size limit is then one more kind of full disk.
    signals.also(Signal::SIGXFSZ)?;
    let mut watcher = Watcher::start(&context.root, hal::PATIENCE)?;
    let header = Header {
        started_unix_ms: watcher.reading().clocks.wall_ms,
        interval_ms: duration::millis(args.interval),
        host: context.root.read("/proc/sys/kernel/hostname").ok(),
        kernel: context.root.read("/proc/sys/kernel/osrelease").ok(),
        unseen: watcher.unreadable().map(|(source, why)| (source.into(), why.into())).collect(),
    };
    let mut writer = create(&args, &header)?;
    for (source, why) in &header.unseen {
        output::note(format_args!("recording without {source}: {}", output::escape(why)));
    }
    output::hint(format_args!("recording to {path}; Ctrl-C stops"));

    let mut failing = false;
    let time_left = |watcher: &Watcher| args.duration.map(|d| d.saturating_sub(watcher.elapsed()));
    loop {
        let pause = time_left(&watcher).map_or(args.interval, |left| left.min(args.interval));
        let stopped = match watcher.wait(signals, None, Instant::now() + pause)? {
            Event::Signal(caught) if caught.signal == Signal::SIGXFSZ => continue,
            event => matches!(event, Event::Signal(_)),
        };
        let mut written = Ok(());
        for interval in watcher.look()? {
            written = writer.add(interval).and(written);
        }
        match written {
            Err(error) if !failing => {
                failing = true;
                output::note(format_args!(
                    "cannot write to {path}: {error}; recording goes on in memory, and is \
                     written once the disk takes it"
                ));
            }
            Ok(()) if failing && writer.is_up_to_date() => {
                failing = false;
                output::note(format_args!("{path} is up to date again"));
            }
            _ => {}
        }
        if stopped || time_left(&watcher) == Some(Duration::ZERO) {
            break;
        }
    }
    writer.finish().map_err(|error| {
        let lost = duration::format_ms(writer.unwritten_ms());
        anyhow!("cannot finish {path}: {error}; the last {lost} are lost, and the rest can be read")
    })?;
    output::hint(format_args!("recorded {}", duration::format(watcher.elapsed())));
    Ok(ExitCode::SUCCESS)
}

fn create(args: &Args, header: &Header) -> Result<Writer<File>> {
    let path = &args.file;
    if output::is_standard(path) || path.metadata().is_ok_and(|found| !found.is_file()) {
        bail!("{} is not a regular file; name a file to record to", path.display());
    }
    let failed = || format!("cannot record to {}", path.display());
    let mut options = File::options();
    options.write(true).create(true).truncate(true).create_new(!args.overwrite);
    let file = match options.open(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            bail!("{} exists; choose another name, or pass --overwrite", path.display())
        }
        opened => opened.with_context(failed)?,
    };
    let writer = Writer::new(file, header).with_context(failed).inspect_err(|_| {
        // An empty file would only stand in the way of the next try.
        let _ = std::fs::remove_file(path);
    })?;
    // The name must survive a power cut too. Some file systems cannot sync a directory.
    if let Some(directory) = path.parent() {
        let _ = File::open(Path::new(".").join(directory)).and_then(|open| open.sync_all());
    }
    Ok(writer)
}
