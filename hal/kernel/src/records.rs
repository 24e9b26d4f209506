//! Decodes the `struct wakelock_source` records of a snapshot.

use std::io;
use std::time::Duration;

use crate::{Layer, Owner, Source};

/// The part of a record that this version knows. A newer kernel may send more.
const KNOWN: usize = 136;

const ACTIVE: u32 = 1 << 0;
const TIMED: u32 = 1 << 1;
const OWNER: u32 = 1 << 2;
const OWNER_ALIVE: u32 = 1 << 3;

pub(crate) fn decode(mut bytes: &[u8], count: usize) -> io::Result<Vec<Source>> {
    let mut sources = Vec::with_capacity(count.min(bytes.len() / KNOWN));
    while !bytes.is_empty() {
        bytes = decode_one(bytes, &mut sources).ok_or_else(|| {
            io::Error::new(io::ErrorKind::InvalidData, "the snapshot has a malformed record")
        })?;
    }
    Ok(sources)
}

/// Appends the first record to `sources`, and returns the bytes after it.
fn decode_one<'a>(bytes: &'a [u8], sources: &mut Vec<Source>) -> Option<&'a [u8]> {
    let fixed = bytes.first_chunk::<KNOWN>()?;
    let word = |at| u32::from_ne_bytes(field(fixed, at));
    let count = |at| u64::from_ne_bytes(field(fixed, at));
    let time = |at| Duration::from_nanos(count(at));

    let length = word(0) as usize;
    let record = bytes.get(..length).filter(|_| length >= KNOWN)?;
    let name = record.get(word(4) as usize..)?.get(..word(8) as usize)?;
    let flags = word(20);
    sources.push(Source {
        name: name.to_vec(),
        id: word(12),
        layer: match word(16) {
            1 => Layer::Driver,
            2 => Layer::Sysfs,
            3 => Layer::Device,
            _ => Layer::Unknown,
        },
        active: flags & ACTIVE != 0,
        owner: (flags & OWNER != 0).then(|| Owner {
            pid: word(24),
            uid: word(28),
            comm: field(fixed, 32),
            alive: flags & OWNER_ALIVE != 0,
        }),
        active_count: count(48),
        event_count: count(56),
        wakeup_count: count(64),
        expire_count: count(72),
        active_time: time(88),
        total_time: time(96),
        max_time: time(104),
        last_change: time(112),
        prevent_suspend_time: time(120),
        expires_in: (flags & TIMED != 0).then(|| time(128)),
    });
    bytes.get(length..)
}

#[inline(always)] // Offsets are constants, so each call becomes one load.
fn field<const N: usize>(record: &[u8; KNOWN], at: usize) -> [u8; N] {
    let mut field = [0; N];
    field.copy_from_slice(&record[at..at + N]);
    field
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A record named `job`, with `extra` bytes of fields from a later version.
    fn record(extra: u32) -> Vec<u8> {
        let offset = KNOWN as u32 + extra;
        let words = [offset + 8, offset, 3, 7, 2, ACTIVE | OWNER | 1 << 31, 42, 1000];
        let mut bytes: Vec<u8> = words.into_iter().flat_map(u32::to_ne_bytes).collect();
        bytes.extend(b"sh\0\0\0\0\0\0\0\0\0\0\0\0\0\0");
        bytes.extend((1..=11).flat_map(u64::to_ne_bytes));
        bytes.resize(offset as usize, 0xFF);
        bytes.extend(b"job\0\0\0\0\0");
        bytes
    }

    #[test]
    fn a_longer_record_from_a_newer_kernel_reads_the_same() {
        let sources = decode(&[record(0), record(16)].concat(), 2).unwrap();
        assert_eq!(sources[0], sources[1]);
        let job = &sources[0];
        assert_eq!((&*job.name_lossy(), job.id, job.layer), ("job", 7, Layer::Sysfs));
        assert_eq!((job.expire_count, job.total_time.as_nanos(), job.expires_in), (4, 7, None));
        let owner = job.owner.unwrap();
        assert_eq!((owner.pid, &*owner.command(), owner.alive), (42, "sh", false));
    }

    #[test]
    fn a_cut_or_empty_record_is_an_error() {
        let whole = record(0);
        assert!((1..whole.len()).all(|cut| decode(&whole[..cut], 1).is_err()));
        assert!(decode(&[0; KNOWN], 1).is_err());
    }
}
