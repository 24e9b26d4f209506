//! Appends to a recording, through a full disk and up to a power cut.

use super::{first_line, interval_line, last_line, Header};
use crate::activity::Interval;
use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

/// Intervals are made durable once they cover this much, so a power cut loses no more.
const SYNC_EVERY_MS: u64 = 10_000;

/// While the disk is full, this many intervals wait in memory. Further ones are merged.
const LONGEST_BACKLOG: usize = 4_096;

/// Where a recording goes. A test plays a failing disk through this.
pub trait Disk {
    /// Writes all of `bytes` at `offset`.
    fn write_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()>;
    /// Cuts the file to `length`.
    fn truncate(&mut self, length: u64) -> io::Result<()>;
    /// Makes what was written durable.
    fn sync(&mut self) -> io::Result<()>;
}

impl Disk for File {
    fn write_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.set_len(length)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }
}

/// A recording that is being written.
pub struct Writer<D> {
    disk: D,
    /// The length of the whole lines on the disk.
    length: u64,
    /// Intervals that are not on the disk yet.
    backlog: VecDeque<Interval>,
    synced_up_to_ms: u64,
}

impl<D: Disk> Writer<D> {
    /// Writes the header into an empty file, durably.
    pub fn new(disk: D, header: &Header) -> io::Result<Self> {
        let mut writer = Self { disk, length: 0, backlog: VecDeque::new(), synced_up_to_ms: 0 };
        writer.append(first_line(header)?)?;
        writer.disk.sync()?;
        Ok(writer)
    }

    /// Adds the next interval. After an error it is kept, and written once the disk takes it.
    pub fn add(&mut self, interval: Interval) -> io::Result<()> {
        let end_ms = interval.end_ms();
        let sync_is_due = end_ms.saturating_sub(self.synced_up_to_ms) >= SYNC_EVERY_MS;
        let is_full = self.backlog.len() >= LONGEST_BACKLOG;
        match self.backlog.back_mut() {
            Some(last) if is_full || continues(last, &interval) => last.absorb(interval),
            _ => self.backlog.push_back(interval),
        }
        // A quiet interval may yet grow, which keeps an idle night's file small.
        let may_grow = !sync_is_due && self.backlog.back().is_some_and(Interval::is_quiet);
        self.write_backlog(usize::from(may_grow))?;
        if sync_is_due {
            self.disk.sync()?;
            self.synced_up_to_ms = end_ms;
        }
        Ok(())
    }

    /// Whether all but a growing interval is on the disk.
    pub fn is_up_to_date(&self) -> bool {
        self.backlog.len() <= 1
    }

    /// The time that the intervals still in memory cover.
    pub fn unwritten_ms(&self) -> u64 {
        self.backlog.iter().map(|interval| interval.end_ms() - interval.start_ms).sum()
    }

    /// Writes what is left and the end mark, durably.
    pub fn finish(&mut self) -> io::Result<()> {
        self.write_backlog(0)?;
        self.append(last_line()?)?;
        self.disk.sync()
    }

    fn write_backlog(&mut self, keep: usize) -> io::Result<()> {
        while self.backlog.len() > keep {
            self.append(interval_line(&self.backlog[0])?)?;
            self.backlog.pop_front();
        }
        Ok(())
    }

    fn append(&mut self, mut bytes: Vec<u8>) -> io::Result<()> {
        bytes.push(b'\n');
        if let Err(error) = self.disk.write_at(&bytes, self.length) {
            // Should this fail too, the next line overwrites the torn one.
            let _ = self.disk.truncate(self.length);
            return Err(error);
        }
        self.length += bytes.len() as u64;
        Ok(())
    }
}

/// Whether merging the two loses nothing.
fn continues(last: &Interval, next: &Interval) -> bool {
    let holders = |interval: &Interval| -> Vec<_> {
        interval.locks.iter().map(|lock| (lock.layer, lock.name.clone(), lock.pid)).collect()
    };
    last.is_quiet()
        && next.is_quiet()
        && last.unseen == next.unseen
        && holders(last) == holders(next)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recording::read;

    #[derive(Default)]
    struct FakeDisk {
        bytes: Vec<u8>,
        room: usize,
        durable: usize,
    }

    impl Disk for FakeDisk {
        fn write_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()> {
            self.bytes.truncate(offset as usize);
            self.bytes.extend(bytes);
            if self.bytes.len() > self.room {
                self.bytes.truncate(self.room);
                return Err(io::Error::from_raw_os_error(libc::ENOSPC));
            }
            Ok(())
        }

        fn truncate(&mut self, length: u64) -> io::Result<()> {
            self.bytes.truncate(length as usize);
            Ok(())
        }

        fn sync(&mut self) -> io::Result<()> {
            self.durable = self.bytes.len();
            Ok(())
        }
    }

    fn writer(room: usize) -> Writer<FakeDisk> {
        Writer::new(FakeDisk { room, ..FakeDisk::default() }, &Header::default()).unwrap()
    }

    fn quiet(second: u64) -> Interval {
        Interval { start_ms: second * 1_000, awake_ms: 1_000, ..Interval::default() }
    }

    fn nap(second: u64) -> Interval {
        Interval {
            awake_ms: 100,
            asleep_ms: 900,
            wakes: [("rtc".into(), 1)].into(),
            ..quiet(second)
        }
    }

    #[test]
    fn a_full_disk_loses_nothing_once_there_is_room() {
        let mut writer = writer(500);
        let naps = LONGEST_BACKLOG as u64 + 100;
        let refused = (0..naps).filter(|second| writer.add(nap(*second)).is_err()).count();
        assert!(refused > LONGEST_BACKLOG);
        assert_eq!(writer.backlog.len(), LONGEST_BACKLOG);
        assert_eq!(read(&writer.disk.bytes[..]).unwrap().damaged_lines, 0);

        writer.disk.room = usize::MAX;
        writer.finish().unwrap();
        let recording = read(&writer.disk.bytes[..]).unwrap();
        assert!(recording.is_complete);
        assert_eq!((recording.totals.suspends(), recording.totals.asleep_ms), (naps, naps * 900));
    }

    #[test]
    fn a_power_cut_loses_less_than_ten_seconds() {
        for make in [quiet, nap] {
            let mut writer = writer(usize::MAX);
            for second in 0..45 {
                writer.add(make(second)).unwrap();
                let kept = read(&writer.disk.bytes[..writer.disk.durable]).unwrap();
                assert!((second + 1) * 1_000 - kept.totals.span_ms() < SYNC_EVERY_MS);
            }
        }
    }

    #[test]
    fn a_quiet_minute_is_six_lines() {
        let mut writer = writer(usize::MAX);
        (0..60).for_each(|second| writer.add(quiet(second)).unwrap());
        assert_eq!(read(&writer.disk.bytes[..]).unwrap().intervals.len(), 6);
    }
}
