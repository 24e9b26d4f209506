// SPDX-License-Identifier: GPL-2.0

//! The table of locks against a model made of one vector.

use proptest::prelude::*;

use crate::logic::locks::{Layer, Limits, Loan, Locks, Source};
use crate::logic::syntax::Hold;
use crate::logic::Refusal;
use crate::world::{self, FakeSource, FAIL_AFTER, NAMES_READ, NOW_MS};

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
    descriptors: Vec<(Loan, Modelled)>,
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
        }
    }

    fn lock(&mut self, name: Vec<u8>, hold: Hold) {
        let result = self.locks.lock(&name, hold, || self.limits);
        let known = self.names.iter().position(|(known, _)| *known == name);
        let running_end = known.map_or(0, |at| self.names.remove(at).1);
        if known.is_none() && self.names.len() >= self.limits.max_names as usize {
            match self.names.iter().position(|name| !is_held(name)) {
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
        let is_full = self.descriptors.len() >= self.limits.max_device_locks as usize;
        match self.locks.lend(&name, self.limits) {
            Ok(loan) if !is_full => self.descriptors.push((loan, (name, 0))),
            Err(Refusal::Full) if is_full => {}
            Err(Refusal::NoMemory) => {}
            other => panic!("full: {is_full}, but got {:?}", other.map(drop)),
        }
    }

    fn collect(&mut self) {
        while self.locks.collect_one(self.limits) {}
        let idle_ms = u64::from(self.limits.idle_seconds) * 1000;
        while let Some(at) = self.names.iter().position(|name| !is_held(name)) {
            if idle_ms == 0 || NOW_MS.get() - self.names[at].1 < idle_ms {
                break;
            }
            self.names.remove(at);
        }
    }

    fn step(&mut self, step: Step) {
        match step {
            Step::Lock(name, hold) => self.lock(name, hold),
            Step::Unlock(name) => self.unlock(name),
            Step::Open(name) => self.open(name),
            Step::Acquire(at, hold) => {
                if let Some((loan, (_, end))) = self.descriptors.get_mut(at) {
                    self.locks.on_loan(loan).unwrap().hold(hold);
                    *end = world::end_of(hold, *end);
                }
            }
            Step::Release(at) => {
                if let Some((loan, (_, end))) = self.descriptors.get_mut(at) {
                    self.locks.on_loan(loan).unwrap().release();
                    *end = 0;
                }
            }
            Step::Close(at) if at < self.descriptors.len() => {
                self.locks.give_back(self.descriptors.remove(at).0);
            }
            Step::Close(_) => {}
            Step::Wait(ms) => NOW_MS.set(NOW_MS.get() + ms),
            Step::Collect => self.collect(),
        }
    }

    fn check(&mut self) {
        for active in [true, false] {
            let mut names: Vec<_> = self
                .names
                .iter()
                .filter(|name| is_held(name) == active)
                .map(|(name, _)| &name[..])
                .collect();
            names.sort();
            let mut page = [0; 4096];
            let length = self.locks.list(active, &mut page).unwrap();
            assert_eq!(page[..length], [&names.join(&b' ')[..], b"\n"].concat());
        }
        for (loan, modelled) in &self.descriptors {
            let source = self.locks.on_loan(loan).unwrap();
            assert_eq!(
                (source.name(), source.is_active()),
                (&modelled.0[..], is_held(modelled))
            );
        }
        let device: Vec<_> = self.locks.in_layer(Layer::Device).collect();
        assert_eq!(
            device.iter().filter(|source| source.is_active()).count(),
            self.descriptors
                .iter()
                .filter(|(_, modelled)| is_held(modelled))
                .count()
        );
        assert!(device.len() <= self.limits.max_device_locks as usize);
        assert_eq!(world::registered_sources(), self.names.len() + device.len());
    }
}

fn step() -> impl Strategy<Value = Step> {
    // Few enough to collide; on both sides of the hash's eight-byte step; some not UTF-8.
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

fn lock_many(locks: &mut Locks<FakeSource>, count: u32, limits: Limits) -> usize {
    let lock = |n| locks.lock(format!("job{n}").as_bytes(), Hold::UntilReleased, || limits);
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
        assert_eq!(
            (0..33_000)
                .filter(|_| locks.lend(b"same", limits).is_ok())
                .count(),
            30_000
        );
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
    let mut locks = Locks::<FakeSource>::new(1);
    for _ in 0..3 {
        let loan = locks.lend(b"job", limits).unwrap();
        locks.on_loan(&loan).unwrap().hold(Hold::UntilReleased);
        locks.give_back(loan);
        assert_eq!(world::registered_sources(), 1);
    }
    NOW_MS.set(NOW_MS.get() + 4999);
    assert!(!(0..100).any(|_| locks.wants_collection(|| limits)));
    NOW_MS.set(NOW_MS.get() + 1);
    assert!((0..100).any(|_| locks.wants_collection(|| limits)));
    assert!(locks.collect_one(limits));
    assert_eq!(world::registered_sources(), 0);
}

#[test]
fn a_lowered_limit_caps_descriptors_even_with_idle_sources_to_lend() {
    let mut locks = Locks::<FakeSource>::new(1);
    let loans: Vec<_> = (0..10)
        .map(|_| locks.lend(b"job", UNLIMITED).unwrap())
        .collect();
    loans.into_iter().for_each(|loan| locks.give_back(loan));
    let limits = Limits {
        max_device_locks: 2,
        ..UNLIMITED
    };
    let first = locks.lend(b"job", limits).unwrap();
    let _second = locks.lend(b"other", limits).unwrap();
    for name in [&b"job"[..], b"new"] {
        assert_eq!(locks.lend(name, limits).err(), Some(Refusal::Full));
    }
    locks.give_back(first);
    assert!(locks.lend(b"job", limits).is_ok());
}
