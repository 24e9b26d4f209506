//! Turns signals into events, so that a command can put things back before it ends.

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::signal::{sigaction, SaFlags, SigAction, SigHandler, SigSet, Signal};
use std::fs::File;
use std::io::Read;
use std::os::fd::{AsFd, BorrowedFd, IntoRawFd};
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// The signals that ask a command to end.
pub const ENDING: [Signal; 4] = [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP, Signal::SIGQUIT];

/// Set beside the signal's number in the byte that the handler writes.
const FROM_KERNEL: u8 = 0x80;

// A handler can reach nothing but statics. The pipe is never closed.
static WRITE_END: AtomicI32 = AtomicI32::new(-1);
static SIGNALS: OnceLock<nix::Result<Signals>> = OnceLock::new();

/// A signal that arrived.
#[derive(Clone, Copy, Debug)]
pub struct Caught {
    /// Which one.
    pub signal: Signal,
    /// Whether the kernel sent it, as it does to a whole process group for Ctrl-C.
    pub from_kernel: bool,
}

/// What ended a wait.
#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// A signal.
    Signal(Caught),
    /// The descriptor with this index can be read.
    Readable(usize),
    /// The time ran out.
    TimedOut,
}

/// The queue of caught signals.
pub struct Signals {
    read_end: File,
}

extern "C" fn on_signal(number: libc::c_int, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
    let errno = Errno::last_raw();
    // SAFETY: the handler is installed with SA_SIGINFO, so the kernel passes a valid `info`.
    let from_kernel = unsafe { (*info).si_code } > 0;
    let byte = [number as u8 | if from_kernel { FROM_KERNEL } else { 0 }];
    // SAFETY: write(2) is async-signal-safe, and `byte` is one readable byte.
    unsafe { libc::write(WRITE_END.load(Ordering::Acquire), byte.as_ptr().cast(), 1) };
    Errno::set_raw(errno);
}

fn set_handler(signal: Signal, handler: SigHandler) -> nix::Result<SigHandler> {
    let action = SigAction::new(handler, SaFlags::SA_RESTART, SigSet::empty());
    // SAFETY: callers pass the default, "ignore" or `on_signal`, which is async-signal-safe.
    // The old handler is only compared, never called.
    Ok(unsafe { sigaction(signal, &action) }?.handler())
}

impl Signals {
    /// Catches the [`ENDING`] signals from now on. It may be called again.
    pub fn catch() -> Result<&'static Self> {
        let signals = SIGNALS.get_or_init(|| {
            let (read_end, write_end) = nix::unistd::pipe2(OFlag::O_CLOEXEC | OFlag::O_NONBLOCK)?;
            WRITE_END.store(write_end.into_raw_fd(), Ordering::Release);
            for signal in ENDING {
                let old = set_handler(signal, SigHandler::SigAction(on_signal))?;
                // Under `nohup`, a night's recording must outlive the terminal.
                if signal == Signal::SIGHUP && matches!(old, SigHandler::SigIgn) {
                    set_handler(signal, SigHandler::SigIgn)?;
                }
            }
            Ok(Self { read_end: read_end.into() })
        });
        signals.as_ref().map_err(|errno| *errno).context("cannot catch signals")
    }

    /// Catches one more signal.
    pub fn also(&self, signal: Signal) -> Result<()> {
        set_handler(signal, SigHandler::SigAction(on_signal))
            .with_context(|| format!("cannot catch {signal}"))?;
        Ok(())
    }

    /// Lets the next [`ENDING`] signal kill the process, in case its last steps hang.
    pub fn stop_catching(&self) -> Result<()> {
        for signal in ENDING {
            set_handler(signal, SigHandler::SigDfl).context("cannot restore a signal")?;
        }
        Ok(())
    }

    /// Waits for a signal. `None` means that the deadline came first.
    pub fn wait(&self, deadline: Option<Instant>) -> Result<Option<Caught>> {
        Ok(match self.wait_or_read(&[], deadline)? {
            Event::Signal(caught) => Some(caught),
            _ => None,
        })
    }

    /// Waits for a signal, for one of `others` to become readable, or for the deadline.
    pub fn wait_or_read(&self, others: &[BorrowedFd], deadline: Option<Instant>) -> Result<Event> {
        let all = others.iter().copied().chain([self.read_end.as_fd()]);
        let mut polled: Vec<_> = all.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        loop {
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            // poll(2) counts whole milliseconds; rounding down would spin through the last one.
            let timeout = left.map_or(PollTimeout::NONE, |left| {
                (left + Duration::from_nanos(999_999)).try_into().unwrap_or(PollTimeout::MAX)
            });
            match poll(&mut polled, timeout) {
                Ok(_) => {}
                Err(Errno::EINTR) => continue,
                Err(errno) => return Err(errno).context("cannot wait"),
            }
            if let Some(caught) = self.next() {
                return Ok(Event::Signal(caught));
            }
            if let Some(index) = polled[..others.len()].iter().position(|fd| fd.any() == Some(true))
            {
                return Ok(Event::Readable(index));
            }
            if left == Some(Duration::ZERO) {
                return Ok(Event::TimedOut);
            }
        }
    }

    fn next(&self) -> Option<Caught> {
        let mut byte = [0];
        (&self.read_end).read_exact(&mut byte).ok()?;
        let signal = Signal::try_from(i32::from(byte[0] & !FROM_KERNEL)).ok()?;
        Some(Caught { signal, from_kernel: byte[0] & FROM_KERNEL != 0 })
    }
}
