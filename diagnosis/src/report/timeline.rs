//! Spreads a recording over a fixed number of columns, so that a page's size has a limit.

use crate::activity::Interval;
use crate::recording::Recording;

/// The columns of a lane. Each must get a pixel, or the browser drops brief events.
pub const COLUMNS: usize = 500;
/// The height of a full column.
pub const FULL: u8 = 20;
/// Anything that happened at all is drawn at least this high.
const LOWEST: u8 = 3;

/// Neighbouring columns of one height.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bar {
    /// The first column.
    pub column: usize,
    /// How many columns.
    pub width: usize,
    /// Up to [`FULL`].
    pub height: u8,
}

/// A part of an interval, and for how many of its milliseconds something was so.
pub struct Stretch {
    /// When it began.
    pub start_ms: u64,
    /// Its length.
    pub length_ms: u64,
    /// No more than its length.
    pub filled_ms: u64,
}

impl Stretch {
    /// `filled_ms` somewhere in the time that the device was awake.
    pub fn awake(interval: &Interval, filled_ms: u64) -> Self {
        Self { start_ms: interval.start_ms, length_ms: interval.awake_ms, filled_ms }
    }

    /// The whole interval.
    pub fn whole(interval: &Interval) -> Self {
        let length_ms = interval.end_ms() - interval.start_ms;
        Self { start_ms: interval.start_ms, length_ms, filled_ms: length_ms }
    }
}

fn position(recording: &Recording, ms: u64) -> f64 {
    ms as f64 * COLUMNS as f64 / recording.end_ms().max(1) as f64
}

/// Bars as high as the share of each column's time that the stretches fill.
pub fn shares(recording: &Recording, stretch: impl Fn(&Interval) -> Option<Stretch>) -> Vec<Bar> {
    let mut filled = [0.0; COLUMNS];
    for stretch in recording.intervals.iter().filter_map(stretch).filter(|s| s.length_ms > 0) {
        // A lock that was taken for less than a millisecond still leaves a mark.
        let density = stretch.filled_ms.max(1) as f64 / stretch.length_ms as f64;
        let from = position(recording, stretch.start_ms);
        let to = position(recording, stretch.start_ms + stretch.length_ms);
        let touched = filled.iter_mut().enumerate().take(to.ceil() as usize).skip(from as usize);
        for (column, filled) in touched {
            *filled += density * (to.min(column as f64 + 1.0) - from.max(column as f64));
        }
    }
    let height = |share: f64| ((share * f64::from(FULL)).round() as u8).clamp(LOWEST, FULL);
    bars(filled.map(|share| if share > 0.0 { height(share) } else { 0 }))
}

/// A full bar at the end of each interval in which something happened.
pub fn marks(recording: &Recording, happened: impl Fn(&Interval) -> bool) -> Vec<Bar> {
    const WIDTH: usize = 2;
    let mut heights = [0; COLUMNS];
    for interval in recording.intervals.iter().filter(|interval| happened(interval)) {
        let column = (position(recording, interval.end_ms()) as usize).min(COLUMNS - WIDTH);
        heights[column..column + WIDTH].fill(FULL);
    }
    bars(heights)
}

fn bars(heights: [u8; COLUMNS]) -> Vec<Bar> {
    let mut column = 0;
    let runs = heights.chunk_by(|a, b| a == b).map(|run| {
        column += run.len();
        Bar { column: column - run.len(), width: run.len(), height: run[0] }
    });
    runs.filter(|bar| bar.height > 0).collect()
}

/// Round times for the axis, eight at most.
pub fn ticks(end_ms: u64) -> impl Iterator<Item = u64> {
    const STEPS_S: [u64; 15] =
        [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1_800, 3_600, 7_200, 21_600];
    let days = (0..12).map(|doublings| 43_200 << doublings);
    let mut steps = STEPS_S.into_iter().chain(days).map(|seconds| seconds * 1_000);
    let step = steps.find(|step| end_ms / step < 8).unwrap_or(end_ms);
    // The last label needs room to its right.
    (0..8).map(move |index| index * step).take_while(move |ms| *ms <= end_ms - end_ms / 16)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recording() -> Recording {
        let nap = Interval { start_ms: 0, awake_ms: 2_000, asleep_ms: 7_000, ..Default::default() };
        let awake = Interval { start_ms: 9_000, awake_ms: 1_000, ..Default::default() };
        Recording { intervals: vec![nap, awake], ..Default::default() }
    }

    #[test]
    fn a_bar_is_as_high_as_its_share_and_never_reaches_into_sleep() {
        let bars = shares(&recording(), |interval| Some(Stretch::awake(interval, 1_000)));
        let half = Bar { column: 0, width: 100, height: FULL / 2 };
        assert_eq!(bars, [half, Bar { column: 450, width: 50, height: FULL }]);
    }

    #[test]
    fn a_wake_up_is_marked_where_the_sleep_ends() {
        let bars = marks(&recording(), |interval| interval.asleep_ms > 0);
        assert_eq!(bars, [Bar { column: 450, width: 2, height: FULL }]);
    }

    #[test]
    fn ticks_are_round() {
        let hours: Vec<_> = ticks(8 * 3_600_000).map(|ms| ms / 3_600_000).collect();
        assert_eq!(hours, [0, 2, 4, 6]);
    }
}
