//! Gzip and tar files. Both are read as they stream by, and nothing is extracted.

use super::limits::{self, ZIP_ENTRIES};
use anyhow::{ensure, Context, Result};
use std::io::{self, Read};

/// A tar file is made of blocks of this size.
pub const BLOCK: u64 = 512;

pub fn is_tar(start: &[u8]) -> bool {
    start.get(257..262) == Some(b"ustar")
}

/// Calls `visit` with the name and contents of each plain file.
pub fn for_each_in_tar(
    input: &mut dyn Read,
    mut visit: impl FnMut(&str, &mut dyn Read) -> Result<()>,
) -> Result<()> {
    const DAMAGED: &str = "the tar file is damaged or cut off";
    let (mut files, mut total) = (0, 0u64);
    loop {
        let mut header = Vec::new();
        (&mut *input).take(BLOCK).read_to_end(&mut header)?;
        if header.iter().all(|&byte| byte == 0) {
            return Ok(());
        }
        ensure!(header.len() as u64 == BLOCK && is_tar(&header), DAMAGED);
        let text =
            |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_matches(['\0', ' ']).to_owned();
        let size = u64::from_str_radix(&text(&header[124..136]), 8).context(DAMAGED)?;
        total = total.saturating_add(size + BLOCK);
        limits::check_size(total)?;
        let mut contents = (&mut *input).take(size);
        if matches!(header[156], b'0' | 0) && size > 0 {
            files += 1;
            ensure!(
                files <= ZIP_ENTRIES,
                "it has more than the limit of {ZIP_ENTRIES} files; unpack those about power"
            );
            let name = text(&header[..100]);
            visit(&name, &mut contents).context(name)?;
        }
        io::copy(&mut contents, &mut io::sink())?;
        ensure!(contents.limit() == 0, DAMAGED);
        io::copy(&mut (&mut *input).take(size.next_multiple_of(BLOCK) - size), &mut io::sink())?;
    }
}

/// What a gzip file unpacks to. Reading fails once that is too much for its size.
#[cfg(feature = "gzip")]
pub struct Gunzip<R> {
    decoder: flate2::read::MultiGzDecoder<io::Take<R>>,
    unpacked: u64,
}

#[cfg(feature = "gzip")]
impl<R: Read> Gunzip<R> {
    pub fn new(input: R) -> Self {
        Gunzip { decoder: flate2::read::MultiGzDecoder::new(input.take(u64::MAX)), unpacked: 0 }
    }
}

#[cfg(feature = "gzip")]
impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged =
            |error| io::Error::other(format!("the gzip file is damaged or cut off: {error}"));
        let length = self.decoder.read(buffer).map_err(damaged)?;
        self.unpacked += length as u64;
        let packed = u64::MAX - self.decoder.get_ref().limit();
        limits::check_ratio(packed, self.unpacked).map_err(io::Error::other)?;
        Ok(length)
    }
}
