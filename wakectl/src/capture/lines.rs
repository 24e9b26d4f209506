//! Turns bytes, however they were saved, into lines of text.

use super::fields::prefix;
use super::limits::{self, LINE_BYTES, UNBROKEN_BYTES};
use anyhow::{ensure, Context, Result};
use std::io::{self, BufRead, BufReader, Cursor, Read};

const CHUNK: usize = 64 << 10;

/// `input` as UTF-8, whether it was saved as that, as UTF-16 or as UTF-32.
pub fn utf8<'a>(mut input: impl Read + 'a) -> io::Result<Box<dyn BufRead + 'a>> {
    let mut start = Vec::new();
    input.by_ref().take(512).read_to_end(&mut start)?;
    let encoding = Encoding::of(&start);
    let input = Cursor::new(start).chain(input);
    Ok(match encoding {
        Encoding::Utf8 => Box::new(BufReader::with_capacity(CHUNK, input)),
        Encoding::Wide(unit) => Box::new(BufReader::new(Transcoder::new(input, unit))),
    })
}

/// Calls `visit` with the number and text of each line that is not blank.
///
/// Blank lines mean nothing: a Windows shell turns `adb`'s `\r\r\n` into one after every line.
pub fn for_each(input: impl Read, mut visit: impl FnMut(u64, &str) -> Result<()>) -> Result<()> {
    let mut input = utf8(input)?;
    let (mut bytes, mut total) = (Vec::new(), 0);
    for number in 1.. {
        bytes.clear();
        let length = input.by_ref().take(UNBROKEN_BYTES as u64).read_until(b'\n', &mut bytes)?;
        if length == 0 {
            break;
        }
        ensure!(
            length < UNBROKEN_BYTES,
            "it is not text: line {number} is longer than the limit of {} MiB",
            UNBROKEN_BYTES >> 20
        );
        total += length as u64;
        limits::check_size(total)?;
        let mut text = String::from_utf8_lossy(&bytes);
        // A web page keeps columns apart with no-break spaces.
        if !text.is_ascii() {
            text = text.replace('\u{a0}', " ").into();
        }
        for line in text.split('\r') {
            let line = prefix(line, LINE_BYTES).trim_start_matches('\u{feff}').trim_end();
            if !line.is_empty() {
                visit(number, line).with_context(|| format!("line {number}"))?;
            }
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Unit {
    bytes: usize,
    big_endian: bool,
}

enum Encoding {
    Utf8,
    /// UTF-16 or UTF-32.
    Wide(Unit),
}

impl Encoding {
    /// Goes by the byte-order mark, or else by where mostly-ASCII text has its zero bytes.
    fn of(start: &[u8]) -> Self {
        let wide = |bytes, big_endian| Encoding::Wide(Unit { bytes, big_endian });
        let mostly_zero = |offset: usize| {
            start.iter().skip(offset).step_by(2).filter(|&&b| b == 0).count() * 3 > start.len()
        };
        match start {
            [0xff, 0xfe, 0, 0, ..] => wide(4, false),
            [0, 0, 0xfe, 0xff, ..] => wide(4, true),
            [0xff, 0xfe, ..] => wide(2, false),
            [0xfe, 0xff, ..] => wide(2, true),
            _ if mostly_zero(0) != mostly_zero(1) => wide(2, mostly_zero(0)),
            _ => Encoding::Utf8,
        }
    }
}

/// Reads UTF-16 or UTF-32 as UTF-8.
struct Transcoder<R> {
    input: R,
    unit: Unit,
    high_surrogate: Option<u32>,
    decoded: Cursor<String>,
}

impl<R: Read> Transcoder<R> {
    fn new(input: R, unit: Unit) -> Self {
        Transcoder { input, unit, high_surrogate: None, decoded: Cursor::default() }
    }

    fn decode(&mut self, raw: &[u8]) -> String {
        let mut text = String::with_capacity(raw.len());
        for unit in raw.chunks_exact(self.unit.bytes) {
            let append = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
            let value = match self.unit.big_endian {
                true => unit.iter().fold(0, append),
                false => unit.iter().rfold(0, append),
            };
            let code = match (self.high_surrogate.take(), value) {
                (_, 0xd800..=0xdbff) => {
                    self.high_surrogate = Some(value);
                    continue;
                }
                (Some(high), 0xdc00..=0xdfff) => 0x10000 + ((high & 0x3ff) << 10 | value & 0x3ff),
                _ => value,
            };
            text.push(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER));
        }
        text
    }
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.fill_buf()?.is_empty() {
            let mut raw = Vec::with_capacity(CHUNK);
            self.input.by_ref().take(CHUNK as u64).read_to_end(&mut raw)?;
            self.decoded = Cursor::new(self.decode(&raw));
        }
        self.decoded.read(buffer)
    }
}
