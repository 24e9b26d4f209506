//! Durations: one or more terms, each a number and a unit.

use std::time::Duration;

/// `ms` comes before `m`, because the first match wins.
const UNITS_MS: [(&str, f64); 5] =
    [("ms", 1.0), ("s", 1e3), ("m", 60e3), ("h", 3_600e3), ("d", 86_400e3)];

/// Nine durations this long still add up within 63 bits of nanoseconds.
const LONGEST_MS: f64 = 1e12;

/// Why a text is no duration. The message gives the fix, and the caller adds the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DurationError {
    /// It is not made of numbers and units.
    #[error("write a number and a unit, such as 500ms, 30s, 5m or 1h30m")]
    Malformed,
    /// It is under a millisecond, where that makes no sense.
    #[error("it must be 1ms or more")]
    TooShort,
    /// It is over a billion seconds.
    #[error("the longest duration is 11574d")]
    TooLong,
}

/// Parses `500ms`, `30s`, `1.5m`, `2d`, `1h30m`, `1h 30m` or `0`, to the microsecond.
///
/// ```
/// assert_eq!(wakelock_text::parse_duration("1h 30m").unwrap().as_secs(), 5_400);
/// ```
pub fn parse_duration(text: &str) -> Result<Duration, DurationError> {
    let mut rest = text.trim();
    if rest == "0" {
        return Ok(Duration::ZERO);
    }
    let mut total_ms = 0.0;
    loop {
        let (term_ms, tail) = split_term(rest).ok_or(DurationError::Malformed)?;
        total_ms += term_ms;
        rest = tail.trim_start();
        if rest.is_empty() {
            break;
        }
    }
    if total_ms > LONGEST_MS {
        return Err(DurationError::TooLong);
    }
    Ok(Duration::from_micros((total_ms * 1e3).round() as u64))
}

/// As [`parse_duration`], for a timeout or an interval: less than a millisecond is refused.
pub fn parse_positive_duration(text: &str) -> Result<Duration, DurationError> {
    match parse_duration(text)? {
        duration if duration.as_millis() == 0 => Err(DurationError::TooShort),
        duration => Ok(duration),
    }
}

/// The milliseconds of the first term, and the text after it.
fn split_term(text: &str) -> Option<(f64, &str)> {
    let is_numeric = |c: char| c.is_ascii_digit() || ".eE+-".contains(c);
    let (number, tail) = text.split_at(text.find(|c| !is_numeric(c))?);
    let number = number.parse::<f64>().ok().filter(|number| number.is_sign_positive())?;
    let tail = tail.trim_start();
    UNITS_MS.iter().find_map(|(unit, ms)| Some((number * ms, tail.strip_prefix(unit)?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_unit_and_their_sums() {
        for (text, ms) in [
            ("0", 0),
            ("500ms", 500),
            (" 30 s ", 30_000),
            ("1.5m", 90_000),
            (".5s", 500),
            ("+5.s", 5_000),
            ("1e3s", 1_000_000),
            ("1E-3s", 1),
            ("1h30m", 5_400_000),
            ("1h 30m", 5_400_000),
            ("1\u{a0}h\t30 m", 5_400_000),
            ("1d2h3m4s5ms", 93_784_005),
            ("999999999s", 999_999_999_000),
        ] {
            assert_eq!(parse_duration(text), Ok(Duration::from_millis(ms)), "{text}");
        }
    }

    #[test]
    fn refuses_what_it_would_have_to_guess() {
        for text in ["", "5", "s", "-1s", "1h-5m", "1x", "1.2.3s", "1m30", "5é", "1,5s", "infs"] {
            assert_eq!(parse_duration(text), Err(DurationError::Malformed), "{text}");
        }
    }

    #[test]
    fn has_limits() {
        assert!(parse_duration("11574d").is_ok());
        assert_eq!(parse_duration("11575d"), Err(DurationError::TooLong));
        assert_eq!(parse_duration("1e999s"), Err(DurationError::TooLong));
        assert_eq!(parse_positive_duration("0.5ms"), Err(DurationError::TooShort));
    }
}
