//! Cuts an interval at the resumes in it, so that each sleep is where it was.

use super::{Interval, Use};
use crate::clock::Clocks;

/// `whole` as one interval for each sleep, and one for the rest. Every sum is kept.
pub(super) fn at_resumes(mut whole: Interval, began: Clocks, resumes: &[Clocks]) -> Vec<Interval> {
    let mut pieces = Vec::new();
    let mut from = began;
    for resume in resumes {
        let asleep_ms = resume.asleep_ms_since(&from).min(whole.asleep_ms);
        if asleep_ms == 0 {
            continue;
        }
        // What rounding leaves over is no sleep of its own.
        let is_last = whole.asleep_ms - asleep_ms <= pieces.len() as u64 + 1;
        let asleep_ms = if is_last { whole.asleep_ms } else { asleep_ms };
        let awake_ms = resume.awake_ms_since(&from).min(whole.awake_ms);
        let (start_ms, unseen) = (whole.start_ms, whole.unseen.clone());
        let mut piece = Interval { start_ms, awake_ms, asleep_ms, unseen, ..Interval::default() };
        if let Some(mut cause) = whole.wakes.first_entry() {
            piece.wakes.insert(cause.key().clone(), 1);
            *cause.get_mut() -= 1;
        }
        whole.wakes.retain(|_, count| *count > 0);
        piece.locks = take_shares(&mut whole, awake_ms);
        whole.start_ms = piece.end_ms();
        whole.awake_ms -= awake_ms;
        whole.asleep_ms -= asleep_ms;
        pieces.push(piece);
        from = *resume;
    }
    pieces.push(whole);
    pieces
}

/// Moves out of `whole` what its locks did in its first `awake_ms`. A hold that is still going on
/// is put as late as it can be, one that began before as early; the others are spread evenly.
fn take_shares(whole: &mut Interval, awake_ms: u64) -> Vec<Use> {
    let all_ms = whole.awake_ms;
    let share = |lock: &mut Use| {
        let held_ms = if lock.active {
            lock.held_ms.saturating_sub(all_ms - awake_ms)
        } else if lock.taken == 0 {
            lock.held_ms.min(awake_ms)
        } else {
            (u128::from(lock.held_ms) * u128::from(awake_ms) / u128::from(all_ms.max(1))) as u64
        };
        lock.held_ms -= held_ms;
        (held_ms > 0).then(|| Use { held_ms, taken: 0, ..lock.clone() })
    };
    let shares = whole.locks.iter_mut().filter_map(share).collect();
    whole.locks.retain(|lock| lock.active || lock.held_ms > 0 || lock.taken > 0);
    shares
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn each_sleep_gets_its_place_and_no_sum_changes() {
        let lock = |name: &str, held_ms, active| Use {
            name: name.into(),
            held_ms,
            taken: 2,
            active,
            ..Use::default()
        };
        let whole = Interval {
            awake_ms: 1_000,
            asleep_ms: 9_000,
            wakes: [("rtc".into(), 2)].into(),
            locks: vec![
                lock("ended", 100, false),
                lock("held", 600, true),
                Use { taken: 0, ..lock("old", 150, false) },
            ],
            ..Interval::default()
        };
        let at = |awake, asleep| Clocks {
            awake: Duration::from_millis(awake),
            asleep: Duration::from_millis(asleep),
            wall_ms: 0,
        };
        let date_set = at(250, 4_000);
        let pieces =
            at_resumes(whole.clone(), at(0, 0), &[at(200, 4_000), date_set, at(500, 8_999)]);

        let shape = |piece: &Interval| {
            let held: Vec<_> = piece.locks.iter().map(|lock| lock.held_ms).collect();
            (piece.start_ms, piece.awake_ms, piece.asleep_ms, piece.wakes.len(), held)
        };
        let expected = [
            (0, 200, 4_000, 1, vec![20, 150]),
            (4_200, 300, 5_000, 1, vec![30, 100]),
            (9_500, 500, 0, 0, vec![50, 500]),
        ];
        assert_eq!(pieces.iter().map(shape).collect::<Vec<_>>(), expected);
        let mut joined = Interval::default();
        pieces.into_iter().for_each(|piece| joined.absorb(piece));
        assert_eq!(joined, whole);
    }
}
