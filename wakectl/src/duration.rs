//! Durations as people write and read them.

use std::time::Duration;

const UNITS: [(&str, u64); 5] =
    [("ms", 1), ("s", 1_000), ("m", 60_000), ("h", 3_600_000), ("d", 86_400_000)];

/// The longest duration accepted. It keeps every sum of nanoseconds far inside 63 bits.
const LONGEST: Duration = Duration::from_secs(3_650 * 86_400);

/// Parses `500ms`, `30s`, `1.5m`, `1h30m` or `2d`. Suits clap's `value_parser`.
pub fn parse(text: &str) -> Result<Duration, String> {
    let malformed = || "write a number and a unit, such as 500ms, 30s, 5m or 1h30m".to_owned();
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
    let mut rest = text.trim();
    if rest == "0" {
        return Ok(Duration::ZERO);
    }
    let mut milliseconds = 0.0;
    loop {
        let (number, tail) = rest.split_at(rest.find(|c| !is_numeric(c)).ok_or_else(malformed)?);
        let (unit, tail) = tail.split_at(tail.find(is_numeric).unwrap_or(tail.len()));
        let number: f64 = number.parse().map_err(|_| malformed())?;
        let (_, scale) = UNITS.iter().find(|(u, _)| *u == unit.trim()).ok_or_else(malformed)?;
        milliseconds += number * *scale as f64;
        rest = tail;
        if rest.is_empty() {
            break;
        }
    }
    if milliseconds > LONGEST.as_millis() as f64 {
        return Err("the longest duration is 3650d".to_owned());
    }
    Ok(Duration::from_micros((milliseconds * 1e3).round() as u64))
}

/// As [`parse`], for a timeout or an interval: less than a millisecond is refused.
pub fn parse_positive(text: &str) -> Result<Duration, String> {
    match parse(text)? {
        duration if duration.as_millis() == 0 => Err("it must be 1ms or more".to_owned()),
        duration => Ok(duration),
    }
}

/// Writes milliseconds to the precision that a reader needs: `250ms`, `4.2s`, `3m07s`, `2h05m`.
pub fn format_ms(milliseconds: u64) -> String {
    let seconds = milliseconds / 1_000;
    match seconds {
        0 => format!("{milliseconds}ms"),
        1..=59 => format!("{seconds}.{}s", milliseconds % 1_000 / 100),
        60..=3_599 => format!("{}m{:02}s", seconds / 60, seconds % 60),
        3_600..=86_399 => format!("{}h{:02}m", seconds / 3_600, seconds % 3_600 / 60),
        _ => format!("{}d{:02}h", seconds / 86_400, seconds % 86_400 / 3_600),
    }
}

/// As [`format_ms`].
pub fn format(duration: Duration) -> String {
    format_ms(millis(duration))
}

/// Whole milliseconds, saturating.
pub fn millis(duration: Duration) -> u64 {
    duration.as_millis().try_into().unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_unit_and_their_sums() {
        for (text, ms) in
            [("500ms", 500), ("30s", 30_000), ("1.5m", 90_000), ("1h 30m", 5_400_000), ("0", 0)]
        {
            assert_eq!(parse(text), Ok(Duration::from_millis(ms)), "{text}");
        }
    }

    #[test]
    fn refuses_what_it_would_have_to_guess() {
        for text in ["", "5", "s", "-1s", "1x", "1.2.3s", "1m30", "1e3s", "5é", "99999999999d"] {
            assert!(parse(text).is_err(), "{text}");
        }
        assert!(parse_positive("0s").is_err());
    }

    #[test]
    fn writes_two_units_at_most() {
        let written = [250, 4_290, 187_000, 7_500_000, 93_600_000].map(format_ms);
        assert_eq!(written, ["250ms", "4.2s", "3m07s", "2h05m", "1d02h"]);
    }
}
