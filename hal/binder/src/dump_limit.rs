//! A bound on the dumps that a service writes at one time.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};

/// A dump occupies a Binder thread for as long as its reader dawdles. The rest are for locks.
const MOST_DUMPS: usize = 4;

/// Linux's number for it, which is what the caller's library reports.
const EBUSY: i32 = 16;

/// Keeps slow readers of dumps from taking all of a service's threads.
#[derive(Debug, Default)]
pub struct DumpLimit(AtomicUsize);

impl DumpLimit {
    /// Writes what `text` gives to `out`, or fails with `EBUSY` if four dumps are under way.
    pub fn write(
        &self,
        out: &mut dyn Write,
        text: impl FnOnce() -> io::Result<String>,
    ) -> io::Result<()> {
        let result = if self.0.fetch_add(1, Ordering::Relaxed) < MOST_DUMPS {
            text().and_then(|text| out.write_all(text.as_bytes()))
        } else {
            log::warn!("refusing a dump: {MOST_DUMPS} others are still waiting for their readers");
            Err(io::Error::from_raw_os_error(EBUSY))
        };
        self.0.fetch_sub(1, Ordering::Relaxed);
        match result {
            // As after `| head`. Binder would report this errno as the service's death.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            other => other,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nested(limit: &DumpLimit, depth: usize) -> io::Result<()> {
        limit.write(&mut io::sink(), || match depth {
            1 => Ok(String::new()),
            _ => nested(limit, depth - 1).map(|()| String::new()),
        })
    }

    #[test]
    fn the_fifth_dump_at_a_time_is_refused() {
        let limit = DumpLimit::default();
        assert_eq!(nested(&limit, 5).unwrap_err().raw_os_error(), Some(EBUSY));
        nested(&limit, 4).unwrap();
    }
}
