//! Text as editors and shells save it: UTF-8, UTF-16 with or without a byte-order mark, or UTF-32.

use std::io::{self, BufRead, BufReader, Cursor, Read};

/// How much of a file decides its encoding.
const SAMPLE_BYTES: usize = 512;
const CHUNK_BYTES: usize = 64 << 10;

/// A file is not text. The message gives the fix, and the caller adds the file and the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it is neither UTF-8 nor UTF-16 text; save it as UTF-8")]
#[non_exhaustive]
pub struct NotText {
    /// The first line that has a NUL or a malformed character, counted from 1.
    pub line: usize,
}

/// A whole file as text, without its byte-order mark and with `\n` for every kind of line end.
///
/// ```
/// assert_eq!(wakelock_text::decode(b"\xff\xfea\0\r\0\n\0").unwrap(), "a\n");
/// assert_eq!(wakelock_text::decode(b"a\n\xe9").unwrap_err().line, 2);
/// ```
pub fn decode(bytes: &[u8]) -> Result<String, NotText> {
    // Text has no NUL, so one in the first character settles what the sample leaves open.
    let unit = CodeUnit::guess(bytes).or(match bytes {
        [1..=255, 0, ..] => Some(UTF16_LE),
        [0, 1..=255, ..] => Some(UTF16_BE),
        _ => None,
    });
    // A NUL stands for what is malformed, so that one search finds the first fault of either kind.
    let text = match (unit, std::str::from_utf8(bytes)) {
        (Some(unit), _) => unit.decode(bytes, '\0'),
        (None, Ok(text)) => text.to_owned(),
        (None, Err(error)) => {
            String::from_utf8_lossy(&bytes[..error.valid_up_to()]).into_owned() + "\0"
        }
    };
    let text = text.trim_start_matches('\u{feff}');
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    match text.split_once('\0') {
        Some((before, _)) => Err(NotText { line: before.split('\n').count() }),
        None => Ok(text),
    }
}

/// Streams `input` as UTF-8 in bounded memory, with its byte-order mark and line ends as they are.
///
/// UTF-8 passes through unchecked. What is malformed in another encoding becomes U+FFFD.
pub fn utf8_reader<'a>(mut input: impl Read + 'a) -> io::Result<Box<dyn BufRead + 'a>> {
    let mut start = Vec::new();
    input.by_ref().take(SAMPLE_BYTES as u64).read_to_end(&mut start)?;
    let unit = CodeUnit::guess(&start);
    let input = Cursor::new(start).chain(input);
    Ok(match unit {
        None => Box::new(BufReader::with_capacity(CHUNK_BYTES, input)),
        Some(unit) => {
            let decoded = Cursor::default();
            Box::new(BufReader::new(Transcoder { input, unit, raw: Vec::new(), decoded }))
        }
    })
}

/// The code unit of UTF-16 or UTF-32.
#[derive(Clone, Copy)]
struct CodeUnit {
    bytes: usize,
    big_endian: bool,
}

const UTF16_LE: CodeUnit = CodeUnit { bytes: 2, big_endian: false };
const UTF16_BE: CodeUnit = CodeUnit { bytes: 2, big_endian: true };

impl CodeUnit {
    /// Goes by the byte-order mark, or else by where mostly-ASCII text has its zero bytes.
    fn guess(bytes: &[u8]) -> Option<Self> {
        let start = &bytes[..bytes.len().min(SAMPLE_BYTES)];
        let mostly_zero = |offset: usize| {
            start.iter().skip(offset).step_by(2).filter(|&&b| b == 0).count() * 3 > start.len()
        };
        match (start, mostly_zero(0), mostly_zero(1)) {
            ([0xff, 0xfe, 0, 0, ..], ..) => Some(CodeUnit { bytes: 4, big_endian: false }),
            ([0, 0, 0xfe, 0xff, ..], ..) => Some(CodeUnit { bytes: 4, big_endian: true }),
            ([0xff, 0xfe, ..], ..) => Some(UTF16_LE),
            ([0xfe, 0xff, ..], ..) | (_, true, false) => Some(UTF16_BE),
            (_, false, true) => Some(UTF16_LE),
            _ => None,
        }
    }

    fn value(self, unit: &[u8]) -> u32 {
        let append = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
        match self.big_endian {
            true => unit.iter().fold(0, append),
            false => unit.iter().rfold(0, append),
        }
    }

    fn decode(self, raw: &[u8], malformed: char) -> String {
        let units = raw.chunks_exact(self.bytes);
        let cut_short = (!units.remainder().is_empty()).then_some(malformed);
        let values = units.map(|unit| self.value(unit));
        let mut text: String = match self.bytes {
            2 => char::decode_utf16(values.map(|value| value as u16))
                .map(|decoded| decoded.unwrap_or(malformed))
                .collect(),
            _ => values.map(|value| char::from_u32(value).unwrap_or(malformed)).collect(),
        };
        text.extend(cut_short);
        text
    }
}

/// Reads UTF-16 or UTF-32 as UTF-8.
struct Transcoder<R> {
    input: R,
    unit: CodeUnit,
    /// Between chunks, the first half of a surrogate pair or nothing.
    raw: Vec<u8>,
    decoded: Cursor<String>,
}

impl<R: Read> Transcoder<R> {
    fn decode_next_chunk(&mut self) -> io::Result<()> {
        let missing = CHUNK_BYTES - self.raw.len();
        self.input.by_ref().take(missing as u64).read_to_end(&mut self.raw)?;
        // A file that was cut inside a code unit ends at the one before.
        self.raw.truncate(self.raw.len() - self.raw.len() % self.unit.bytes);
        let last = CHUNK_BYTES - self.unit.bytes;
        let splits_a_pair = self.raw.len() == CHUNK_BYTES
            && (0xd800..=0xdbff).contains(&self.unit.value(&self.raw[last..]));
        let end = if splits_a_pair { last } else { self.raw.len() };
        self.decoded = Cursor::new(self.unit.decode(&self.raw[..end], char::REPLACEMENT_CHARACTER));
        self.raw.drain(..end);
        Ok(())
    }
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.fill_buf()?.is_empty() {
            self.decode_next_chunk()?;
        }
        self.decoded.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    }

    fn encodings(text: &str) -> Vec<Vec<u8>> {
        let marked = format!("\u{feff}{text}");
        let utf32 =
            |bytes: fn(u32) -> [u8; 4]| marked.chars().flat_map(|c| bytes(c.into())).collect();
        let mut all = vec![utf32(u32::to_le_bytes), utf32(u32::to_be_bytes)];
        for text in [text, &marked] {
            all.extend([text.into(), utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes)]);
        }
        all
    }

    #[test]
    fn a_file_reads_alike_however_it_was_saved() {
        for text in ["name = \"é🔒\"\nb\n", "#日本語だけの長い注釈がここにあります\n", ""]
        {
            for line_end in ["\n", "\r\n", "\r\r\n", "\r"] {
                for bytes in encodings(&text.replace('\n', line_end)) {
                    assert_eq!(decode(&bytes).as_deref(), Ok(text), "{bytes:x?}");
                }
            }
        }
    }

    #[test]
    fn what_is_not_text_is_refused_with_its_line() {
        let faults: [&[u8]; 4] =
            [b"one\r\n\xe9", b"one\ntwo\0", b"\xff\xfe\n\0\x00\xd8a\0", b"\xff\xfe\n\0a"];
        for bytes in faults {
            assert_eq!(decode(bytes), Err(NotText { line: 2 }), "{bytes:x?}");
        }
    }

    #[test]
    fn a_stream_keeps_the_characters_that_straddle_its_chunks() {
        let text = "a".repeat(SAMPLE_BYTES) + &"🔒".repeat(CHUNK_BYTES);
        for bytes in encodings(&text) {
            let streamed = io::read_to_string(utf8_reader(&bytes[..]).unwrap()).unwrap();
            assert!(streamed.trim_start_matches('\u{feff}') == text);
        }
    }

    #[test]
    fn an_endless_stream_is_read_a_chunk_at_a_time() {
        let mut reader = utf8_reader(b"\xff\xfe".chain(io::repeat(b'a'))).unwrap();
        assert!(reader.fill_buf().unwrap().starts_with("\u{feff}\u{6161}".as_bytes()));
    }
}
