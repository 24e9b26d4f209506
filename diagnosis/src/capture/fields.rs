//! Small pieces of parsing that the formats share.

use super::limits::NAME_BYTES;
use std::str::FromStr;

/// At most the first `bytes` of `text`.
pub fn prefix(text: &str, bytes: usize) -> &str {
    let end = (0..=bytes.min(text.len())).rev().find(|&end| text.is_char_boundary(end));
    &text[..end.unwrap_or(0)]
}

/// A name, trimmed and cut to the limit.
pub fn name(text: &str) -> String {
    prefix(text.trim(), NAME_BYTES).to_owned()
}

/// What follows the first `marker`.
pub fn after<'a>(text: &'a str, marker: &str) -> Option<&'a str> {
    // `contains` is much faster than `find`, and nearly all lines fail here.
    text.contains(marker).then(|| text.split_once(marker))?.map(|(_, rest)| rest)
}

/// Splits the leading digits from the rest.
pub fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// The number that `text` begins with, after any white space.
pub fn leading<T: FromStr>(text: &str) -> Option<T> {
    split_digits(text.trim_start()).0.parse().ok()
}

/// The number that follows the first `marker`.
pub fn number_after<T: FromStr>(text: &str, marker: &str) -> Option<T> {
    leading(after(text, marker)?)
}

/// Whether `text` is a whole number, perhaps negative.
pub fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// The milliseconds in a leading count of seconds, such as `12.0345`.
pub fn seconds_as_ms(text: &str) -> Option<u64> {
    let (whole, rest) = split_digits(text.trim_start());
    let fraction = split_digits(rest.strip_prefix(['.', ',']).unwrap_or("")).0;
    let digits = fraction.bytes().chain([b'0'; 3]).take(3);
    let ms = digits.fold(0, |ms, digit| ms * 10 + u64::from(digit - b'0'));
    whole.parse::<u64>().ok()?.checked_mul(1000)?.checked_add(ms)
}

/// How many whole numbers `line` ends with.
pub fn trailing_integers(line: &str) -> usize {
    line.split_whitespace().rev().take_while(|word| is_integer(word)).count()
}

/// The errno in a negative result. A positive result is a driver's own code.
pub fn errno(text: &str) -> Option<i32> {
    leading(text.trim_start().strip_prefix('-')?).filter(|&errno| errno != 0)
}
