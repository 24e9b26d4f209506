// SPDX-License-Identifier: GPL-2.0

//! The table of locks against a model made of one vector.

use proptest::prelude::*;

use crate::logic::locks::{Cleanup, Locks, Source};
use crate::logic::syntax::Hold;
use crate::logic::{Limits, Refusal};
use crate::world::{self, FakeSource, FAIL_AFTER, NAMES_READ, NOW_MS, SHOWN};

type Outcome<T> = Result<T, Refusal>;

/// Begins the name of each device lock, so that the model can tell the layers apart.
const DEVICE: &[u8] = b"/";

const UNLIMITED: Limits = Limits {
    max_names: 0,
    max_device_locks: 0,
    idle_seconds: 0,
};

#[derive(Clone, Debug)]
enum Step {
    Lock(Vec<u8>, Hold),
    Unlock(Vec<u8>),
    Open(Vec<u8>),
    Acquire(usize, Hold),
    Release(usize),
    Close(usize),
    Wait(u64),
    Collect,
}

/// A name, and when its hold ends or ended.
type Modelled = (Vec<u8>, u64);

struct Bench {
    limits: Limits,
    locks: Locks<FakeSource>,
    /// The sysfs names, from the least recently changed.
    names: Vec<Modelled>,
    descriptors: Vec<(FakeSource, Modelled)>,
    is_collecting: bool,
}

fn is_held((_, end): &Modelled) -> bool {
    *end > NOW_MS.get()
}

impl Bench {
    fn new(limits: Limits, seed: u64) -> Self {
        Self {
            limits,
            locks: Locks::new(seed),
            names: Vec::new(),
            descriptors: Vec::new(),
            is_collecting: false,
        }
    }

    fn lock(&mut self, name: Vec<u8>, hold: Hold) {
        let result = lock(&mut self.locks, &name, hold, self.limits);
        let known = self.names.iter().position(|(known, _)| *known == name);
        let running_end = known.map_or(0, |at| self.names.remove(at).1);
        if known.is_none() && self.names.len() >= self.limits.max_names as usize {
            match self.names.iter().position(|name| !is_held(name)) {
                Some(_) if self.limits.idle_seconds != 0 && result == Err(Refusal::NoMemory) => {}
                Some(at) if self.limits.idle_seconds != 0 => drop(self.names.remove(at)),
                _ => return assert_eq!(result, Err(Refusal::Full)),
            }
        }
        if known.is_some() || result != Err(Refusal::NoMemory) {
            assert_eq!(result, Ok(()));
            self.names.push((name, world::end_of(hold, running_end)));
        }
    }

    fn unlock(&mut self, name: Vec<u8>) {
        let known = self.names.iter().position(|(known, _)| *known == name);
        assert_eq!(
            self.locks.unlock(&name),
            known.map(drop).ok_or(Refusal::Invalid)
        );
        if let Some(at) = known.filter(|&at| is_held(&self.names[at])) {
            self.names.remove(at);
            self.names.push((name, NOW_MS.get()));
        }
    }

    fn open(&mut self, name: Vec<u8>) {
        let name = [DEVICE, &name].concat();
        let is_full = self.descriptors.len() >= self.limits.max_device_locks as usize;
        match open(&mut self.locks, &name, self.limits) {
            Ok(source) if !is_full => self.descriptors.push((source, (name, 0))),
            Err(Refusal::Full) if is_full => {}
            Err(Refusal::NoMemory) => {}
            other => panic!("full: {is_full}, but got {:?}", other.map(drop)),
        }
    }

    fn collect(&mut self) {
        while self.locks.collect_one(self.limits).is_some() {}
        self.is_collecting = false;
        let idle_ms = u64::from(self.limits.idle_seconds) * 1000;
        while let Some(at) = self.names.iter().position(|name| !is_held(name)) {
            if idle_ms == 0 || NOW_MS.get() - self.names[at].1 < idle_ms {
                break;
            }
            self.names.remove(at);
        }
    }

    fn step(&mut self, step: Step) {
        let registered = world::registered_sources();
        match step {
            Step::Lock(name, hold) => self.lock(name, hold),
            Step::Unlock(name) => self.unlock(name),
            Step::Open(name) => self.open(name),
            Step::Acquire(at, hold) => {
                if let Some((source, (_, end))) = self.descriptors.get_mut(at) {
                    source.hold(hold);
                    *end = world::end_of(hold, *end);
                }
            }
            Step::Release(at) => {
                if let Some((source, (_, end))) = self.descriptors.get_mut(at) {
                    source.release();
                    *end = 0;
                }
            }
            Step::Close(at) if at < self.descriptors.len() => {
                self.locks.close(self.descriptors.remove(at).0);
            }
            Step::Close(_) => {}
            Step::Wait(ms) => NOW_MS.set(NOW_MS.get() + ms),
            Step::Collect => return self.collect(),
        }
        assert!(
            world::registered_sources() >= registered,
            "a request unregistered a source"
        );
        self.is_collecting |= self.locks.after_request(|| self.limits).is_some();
    }

    fn check(&mut self) {
        let state = |modelled: &Modelled| (modelled.0.clone(), is_held(modelled));
        let mut shown = SHOWN.with_borrow(Clone::clone);
        for (source, modelled) in &self.descriptors {
            assert_eq!(state(&shown.remove(&source.id()).unwrap()), state(modelled));
        }
        // What is left are the sysfs names, and the sources that closed files left.
        let (closed, mut names): (Vec<_>, Vec<_>) =
            (shown.values().map(state)).partition(|(name, _)| name.starts_with(DEVICE));
        let mut expected: Vec<_> = self.names.iter().map(state).collect();
        names.sort();
        expected.sort();
        assert_eq!(names, expected);
        assert!(closed.iter().all(|(_, is_held)| !is_held));
        let device = closed.len() + self.descriptors.len();
        assert!(device <= self.limits.max_device_locks as usize);
        let waiting = world::registered_sources() - names.len() - device;
        assert!(waiting < 8 && (waiting == 0 || self.is_collecting));
    }
}

fn step() -> impl Strategy<Value = Step> {
    // Few enough to collide, and some not UTF-8.
    let name = (0..3u8, 0..4usize)
        .prop_map(|(byte, size)| vec![b'a' + byte * 70; [1, 7, 8, 17][size]])
        .boxed();
    let hold = prop_oneof![
        Just(Hold::UntilReleased),
        (1..3000u32).prop_map(Hold::Millis)
    ]
    .boxed();
    prop_oneof![
        3 => (name.clone(), hold.clone()).prop_map(|(name, hold)| Step::Lock(name, hold)),
        3 => name.clone().prop_map(Step::Unlock),
        2 => name.prop_map(Step::Open),
        2 => (0..4usize, hold).prop_map(|(at, hold)| Step::Acquire(at, hold)),
        1 => (0..4usize).prop_map(Step::Release),
        2 => (0..4usize).prop_map(Step::Close),
        2 => (0..2000u64).prop_map(Step::Wait),
        1 => Just(Step::Collect),
    ]
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn the_table_follows_the_model_while_allocations_fail(
        (max_names, max_device_locks, idle_seconds) in (1..14u32, 1..8u32, 0..4u32),
        seed: u64,
        steps in prop::collection::vec((step(), prop::option::weighted(0.2, 0..12u32)), 1..150),
    ) {
        let mut bench = Bench::new(Limits { max_names, max_device_locks, idle_seconds }, seed);
        for (step, fail_after) in steps {
            FAIL_AFTER.set(fail_after);
            bench.step(step);
            FAIL_AFTER.set(None);
            bench.check();
        }
        drop(bench);
        prop_assert_eq!(world::registered_sources(), 0);
    }
}

fn lock(locks: &mut Locks<FakeSource>, name: &[u8], hold: Hold, limits: Limits) -> Outcome<()> {
    locks.lock(name, hold, || limits, || FakeSource::register(name))
}

fn open(locks: &mut Locks<FakeSource>, name: &[u8], limits: Limits) -> Outcome<FakeSource> {
    locks.open(name, limits, || FakeSource::register(name))
}

fn lock_many(locks: &mut Locks<FakeSource>, count: u32, limits: Limits) -> usize {
    let lock = |n| {
        lock(
            locks,
            format!("job{n}").as_bytes(),
            Hold::UntilReleased,
            limits,
        )
    };
    (0..count).map(lock).filter(Result::is_ok).count()
}

#[test]
fn no_setting_lets_the_kernels_16_bit_count_of_active_sources_wrap() {
    for limit in [0, u32::MAX] {
        let limits = Limits {
            max_names: limit,
            max_device_locks: limit,
            idle_seconds: 1,
        };
        let mut locks = Locks::new(1);
        assert_eq!(lock_many(&mut locks, 33_000, limits), 30_000);
        let files: Vec<_> = (0..33_000)
            .flat_map(|_| open(&mut locks, b"same", limits))
            .collect();
        assert_eq!(files.len(), 30_000);
    }
}

#[test]
fn a_look_up_among_ten_thousand_names_compares_one() {
    let mut locks = Locks::new(1);
    lock_many(&mut locks, 10_000, UNLIMITED);
    NAMES_READ.set(0);
    assert_eq!(lock_many(&mut locks, 10_000, UNLIMITED), 10_000);
    assert_eq!(NAMES_READ.get(), 10_000);
}

#[test]
fn a_closed_descriptors_source_is_reused_and_later_collected() {
    let limits = Limits {
        idle_seconds: 5,
        ..UNLIMITED
    };
    let mut locks = Locks::new(1);
    for _ in 0..3 {
        let mut source = open(&mut locks, b"job", limits).unwrap();
        source.hold(Hold::UntilReleased);
        locks.close(source);
        assert_eq!(world::registered_sources(), 1);
    }
    NOW_MS.set(NOW_MS.get() + 4999);
    assert!(!(0..100).any(|_| locks.after_request(|| limits).is_some()));
    NOW_MS.set(NOW_MS.get() + 1);
    assert!((0..100).any(|_| locks.after_request(|| limits).is_some()));
    assert!(locks.collect_one(limits).is_some());
    assert_eq!(world::registered_sources(), 0);
}

#[test]
fn requests_unregister_sources_only_when_the_collector_has_fallen_behind() {
    let limits = Limits {
        max_names: 1,
        max_device_locks: 1,
        idle_seconds: 300,
    };
    let mut locks = Locks::new(1);
    let mut helped = Vec::new();
    for name in 0..12 {
        lock(&mut locks, &[name], Hold::Millis(0), limits).unwrap();
        if let Some(Cleanup::Unregister(_)) = locks.after_request(|| limits) {
            helped.push(name);
        }
    }
    assert_eq!(helped, [8, 9, 10, 11]);
    assert_eq!(locks.drain().count(), 8);
}

#[test]
fn a_lowered_limit_caps_descriptors_even_with_idle_sources_to_reuse() {
    let mut locks = Locks::new(1);
    let files: Vec<_> = (0..10)
        .map(|_| open(&mut locks, b"job", UNLIMITED).unwrap())
        .collect();
    files.into_iter().for_each(|source| locks.close(source));
    let limits = Limits {
        max_device_locks: 2,
        ..UNLIMITED
    };
    let first = open(&mut locks, b"job", limits).unwrap();
    let _second = open(&mut locks, b"other", limits).unwrap();
    for name in [&b"job"[..], b"new"] {
        assert_eq!(open(&mut locks, name, limits).err(), Some(Refusal::Full));
    }
    locks.close(first);
    assert!(open(&mut locks, b"job", limits).is_ok());
}
