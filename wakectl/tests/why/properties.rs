//! What holds for any input.

use crate::support::{fixtures, re_encodings, HEADER};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use wakectl::analysis::{diagnose, Verdict};
use wakectl::capture::Reader;
use wakectl::model::Snapshot;

fn read(bytes: &[u8]) -> Option<Snapshot> {
    let mut reader = Reader::default();
    reader.stream("input", bytes).ok()?;
    Some(reader.finish())
}

/// A line of some fixture, perhaps cut short, or with a piece replaced by something awkward.
fn mangled_line() -> impl Strategy<Value = String> {
    let mut files: Vec<_> = fixtures().read_dir().unwrap().map(|e| e.unwrap().path()).collect();
    files.sort();
    let text: String = files.iter().map(|file| std::fs::read_to_string(file).unwrap()).collect();
    let lines: Vec<_> = text.lines().map(str::to_owned).collect();
    let awkward = vec![
        "",
        "",
        "é",
        "'",
        "|",
        "\0",
        "-",
        "\n",
        "18446744073709551615",
        "99999999999999999999",
    ];
    (select(lines), 0..150usize, 0..4usize, select(awkward)).prop_map(
        |(line, at, length, piece)| {
            let (at, end) = (at.min(line.len()), (at + length).min(line.len()));
            format!("{}{piece}{}\n", &line[..at], &line[end..])
        },
    )
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn no_bytes_invent_a_culprit(bytes in vec(any::<u8>(), 0..2000)) {
        if let Some(snapshot) = read(&bytes) {
            prop_assert_eq!(diagnose(&snapshot).finding.culprits, []);
        }
    }

    #[test]
    fn only_what_is_held_is_blamed_for_holding(lines in vec(mangled_line(), 0..120)) {
        let snapshot = read(lines.concat().as_bytes()).unwrap();
        let finding = diagnose(&snapshot).finding;
        for culprit in finding.culprits.iter().filter(|_| finding.verdict == Verdict::Held) {
            let is_blocker = snapshot.power.iter().any(|power| {
                power.blockers.contains(&culprit.name) || power.screen_on == Some(true)
            });
            prop_assert!(is_blocker || snapshot.held().any(|lock| lock.name == culprit.name));
        }
    }

    #[test]
    fn any_table_is_read_back_in_any_encoding(
        rows in vec(("([a-zé😀\\[\\]:.-][a-z0-9]{0,9}( [a-z0-9]{1,3})?)?", any::<[u64; 3]>()), 1..8),
    ) {
        let line = |(name, [count, active, total]): &(String, [u64; 3])| {
            format!("{name:12}\t{count}\t\t0\t\t0\t\t0\t\t{active}\t\t{total}\t\t0\t\t0\t\t0\n")
        };
        let text = HEADER.to_owned() + &rows.iter().map(line).collect::<String>();
        for (form, bytes) in re_encodings(&text) {
            let locks = read(&bytes).unwrap().locks.into_iter();
            let read_back: Vec<_> =
                locks.map(|l| (l.name, [l.count, l.active_ms, l.total_ms].map(Option::unwrap))).collect();
            prop_assert_eq!(&read_back, &rows, "{}", form);
        }
    }
}
