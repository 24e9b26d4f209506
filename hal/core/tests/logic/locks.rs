use std::collections::BTreeSet;

use suspend_core::limits::{INACTIVE_ROWS, LOCKS_PER_PROCESS, NAME_BYTES};

use crate::world::{caller, ms, World};

#[test]
fn overlapping_holds_lose_no_time() {
    let mut world = World::new();
    let first = world.take(1, "job");
    world.run_until(300);
    let second = world.take(1, "job");
    world.run_until(400);
    let row = world.row("job");
    assert_eq!((row.held, row.active, row.total, row.last_change), (2, ms(400), ms(400), ms(400)));
    world.hal.release(first);
    world.run_until(450);
    world.hal.release(second);
    world.run_until(1000);
    let row = world.row("job");
    assert_eq!((row.held, row.taken, row.active), (0, 2, ms(0)));
    assert_eq!((row.total, row.longest, row.last_change), (ms(450), ms(450), ms(450)));
}

#[test]
fn rows_are_by_name_and_process_and_the_latest_comes_first() {
    let world = World::new();
    let [oldest, _b, _c] = [world.take(1, "a"), world.take(2, "a"), world.take(1, "")];
    world.hal.release(oldest);
    let rows = world.hal.lock_rows();
    let rows: Vec<_> = rows.iter().map(|row| (&*row.name, &*row.client.command)).collect();
    assert_eq!(rows, [("a", "app1"), ("", "app1"), ("a", "app2")]);
}

#[test]
fn a_held_row_is_never_evicted() {
    let world = World::new();
    let _held = world.take(1, "held");
    (0..3000).for_each(|number| world.hal.release(world.take(number, &number.to_string())));
    let rows = world.hal.lock_rows();
    assert_eq!(rows.len(), INACTIVE_ROWS + 1);
    assert_eq!((&*rows[999].name, &*rows[1000].name, rows[1000].held), ("2000", "held", 1));
}

#[test]
fn the_lock_limit_stops_one_process_and_harms_no_other() {
    let world = World::new();
    let mut held: Vec<_> = (0..LOCKS_PER_PROCESS).map(|n| world.take(1, &n.to_string())).collect();
    assert_eq!(
        world.hal.acquire(caller(1), "more").unwrap_err().to_string(),
        "process 1 already has 10000 wake locks, the limit for one process; release some first"
    );
    let _other = world.take(2, "more");
    world.hal.release(held.pop().unwrap());
    let _room_again = world.take(1, "more");
    assert_eq!(world.hal.status().blocking, 10_001);
}

#[test]
fn long_names_are_shortened_kept_apart_and_still_block() {
    let world = World::new();
    let long = "é".repeat(200_000);
    let _held = [world.take(1, &format!("{long}a")), world.take(1, &format!("{long}b"))];
    let rows = world.hal.lock_rows();
    assert_eq!((rows.len(), world.hal.status().blocking), (2, 2));
    assert!(rows.iter().all(|row| row.name.len() <= NAME_BYTES && row.name.starts_with("ééé")));
}

#[test]
fn pages_give_each_lasting_row_once_despite_churn() {
    let world = World::new();
    let _held: Vec<_> = (0..95).map(|number| world.take(1, &format!("held{number}"))).collect();
    let (mut seen, mut cursor) = (Vec::new(), Some(0));
    while let Some(start) = cursor {
        let end = seen.len() + 10;
        cursor = world.hal.lock_page(start, |row, _| {
            let has_room = seen.len() < end;
            seen.extend(has_room.then_some(row.name));
            has_room
        });
        world.hal.release(world.take(1, "held3"));
        world.hal.release(world.take(2, &format!("churn{end}")));
    }
    seen.retain(|name| name.starts_with("held"));
    assert_eq!((seen.len(), seen.iter().collect::<BTreeSet<_>>().len()), (95, 95));
}

#[cfg(not(soong))] // AOSP has no proptest
#[test]
fn counts_times_and_the_mirror_agree_with_a_naive_tally() {
    use proptest::prelude::*;
    use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};
    use std::collections::BTreeMap;

    let action = (any::<bool>(), 1..3_i32, 0..3_usize, 0..50_u64);
    let config = ProptestConfig { cases: 100, failure_persistence: None, ..Default::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let result = runner.run(&prop::collection::vec(action, 1..60), |actions| {
        let (mut world, mut now) = (World::new(), 0);
        let mut tally: BTreeMap<_, (Vec<_>, u64, u64)> = BTreeMap::new();
        for (acquire, pid, name, wait) in actions {
            let name = ["a", "b", "c"][name];
            if acquire {
                let (holds, taken, _) = tally.entry((pid, name)).or_default();
                holds.push(world.take(pid, name));
                *taken += 1;
            } else if let Some(hold) = tally.get_mut(&(pid, name)).and_then(|row| row.0.pop()) {
                world.hal.release(hold);
            }
            now += wait;
            world.run_until(now);
            let mut mirrored = BTreeMap::new();
            for ((_, name), (_, _, total)) in tally.iter_mut().filter(|(_, row)| !row.0.is_empty())
            {
                *total += wait;
                *mirrored.entry(name.to_string()).or_default() += 1;
            }
            prop_assert_eq!(&*world.mirror.0.lock().unwrap(), &mirrored);
            let rows = world.hal.lock_rows();
            prop_assert_eq!(rows.len(), tally.len());
            for row in &rows {
                let (holds, taken, total) = &tally[&(row.client.caller.pid, &*row.name)];
                prop_assert_eq!(
                    (row.held as usize, row.taken, row.total),
                    (holds.len(), *taken, ms(*total))
                );
            }
        }
        Ok(())
    });
    result.unwrap();
}
