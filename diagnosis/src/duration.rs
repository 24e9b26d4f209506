//! Durations as people write and read them.

use std::time::Duration;
use wakelock_text::{parse_duration, parse_positive_duration, DurationError};

/// The longest duration accepted. It keeps every sum of nanoseconds far inside 63 bits.
const LONGEST: Duration = Duration::from_secs(3_650 * 86_400);

/// Parses `500ms`, `30s`, `1.5m`, `1h30m` or `2d`. Suits clap's `value_parser`.
pub fn parse(text: &str) -> Result<Duration, String> {
    limited(parse_duration(text))
}

/// As [`parse`], for a timeout or an interval: less than a millisecond is refused.
pub fn parse_positive(text: &str) -> Result<Duration, String> {
    limited(parse_positive_duration(text))
}

fn limited(parsed: Result<Duration, DurationError>) -> Result<Duration, String> {
    match parsed {
        Ok(duration) if duration <= LONGEST => Ok(duration),
        Ok(_) | Err(DurationError::TooLong) => Err("the longest duration is 3650d".to_owned()),
        Err(error) => Err(error.to_string()),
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
    fn a_flag_takes_ten_years_at_most() {
        assert_eq!(parse("3649d 24h"), Ok(LONGEST));
        for text in ["3651d", "99999999999d"] {
            assert_eq!(parse(text).unwrap_err(), "the longest duration is 3650d");
        }
        assert!(parse_positive("0s").is_err());
    }

    #[test]
    fn writes_two_units_at_most() {
        let written = [250, 4_290, 187_000, 7_500_000, 93_600_000].map(format_ms);
        assert_eq!(written, ["250ms", "4.2s", "3m07s", "2h05m", "1d02h"]);
    }
}
