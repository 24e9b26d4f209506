//! The race between an acquire and a suspend attempt, in every interleaving.

use std::io;
use std::ops::DerefMut;
use std::sync::atomic::{AtomicUsize as PlainCounter, Ordering::SeqCst};
use std::task::{Wake, Waker};
use std::time::Duration;

use loom::sync::atomic::AtomicUsize;
use loom::sync::Arc;
use suspend_core::{AnyMutex, Caller, Config, Hal, NoMirror, ObjectId, Outcome, Platform, Step};

const CALLER: Caller = Caller { pid: 1, uid: 0 };
const TOKEN: ObjectId = ObjectId(1);

struct ModelMutex<T>(loom::sync::Mutex<T>);

impl<T> AnyMutex<T> for ModelMutex<T> {
    fn new(value: T) -> Self {
        Self(loom::sync::Mutex::new(value))
    }

    fn lock(&self) -> impl DerefMut<Target = T> {
        self.0.lock().unwrap()
    }
}

/// The guarding lock, removed.
struct NoGate;

impl AnyMutex<()> for NoGate {
    fn new((): ()) -> Self {
        Self
    }

    fn lock(&self) -> impl DerefMut<Target = ()> {
        Box::new(())
    }
}

/// Counts over all interleavings, so they are outside the model.
#[derive(Default)]
struct Tally {
    attempts: PlainCounter,
    violations: PlainCounter,
}

/// A kernel that accepts every count, as it does when locks stay in user space.
struct Model<G> {
    /// How many clients have been promised that no attempt will begin.
    promises: AtomicUsize,
    seconds: PlainCounter,
    tally: std::sync::Arc<Tally>,
    gate: std::marker::PhantomData<G>,
}

impl<G: AnyMutex<()>> Platform for Model<G> {
    type Mutex<T> = ModelMutex<T>;
    type Gate = G;

    /// Every pause is over by the next look at the clock.
    fn now(&self) -> Duration {
        Duration::from_secs(self.seconds.fetch_add(2, SeqCst) as u64)
    }

    fn unsupported(&self) -> Option<&str> {
        None
    }

    fn read_wakeup_count(&self) -> io::Result<u64> {
        Ok(0)
    }

    fn write_wakeup_count(&self, _count: u64) -> io::Result<()> {
        Ok(())
    }

    fn suspend(&self) -> Outcome {
        self.tally.attempts.fetch_add(1, SeqCst);
        // A read-modify-write, so that the model gives the latest value.
        if self.promises.fetch_add(0, SeqCst) > 0 {
            self.tally.violations.fetch_add(1, SeqCst);
        }
        Outcome::default()
    }

    fn command_of(&self, _pid: i32) -> String {
        String::new()
    }
}

struct Ignore;

impl Wake for Ignore {
    fn wake(self: std::sync::Arc<Self>) {}
}

fn take_and_release<G: AnyMutex<()>>(hal: &Hal<Model<G>>) {
    let hold = hal.acquire(CALLER, "job").unwrap();
    hal.platform().promises.fetch_add(1, SeqCst);
    hal.platform().promises.fetch_sub(1, SeqCst);
    hal.release(hold);
}

fn withdraw_the_token<G: AnyMutex<()>>(hal: &Hal<Model<G>>) {
    assert!(hal.disable_autosuspend(TOKEN));
    hal.platform().promises.fetch_add(1, SeqCst);
}

/// Runs `client` against one pass of the real loop, in every order. Returns how many attempts
/// began against a promise.
fn violations<G: AnyMutex<()> + 'static>(client: fn(&Hal<Model<G>>)) -> usize {
    let tally = std::sync::Arc::new(Tally::default());
    let shared = tally.clone();
    loom::model(move || {
        let model = Model {
            promises: AtomicUsize::new(0),
            seconds: PlainCounter::new(0),
            tally: shared.clone(),
            gate: std::marker::PhantomData,
        };
        let hal = Arc::new(Hal::new(model, Box::new(NoMirror), Config::default()));
        let waker = Waker::from(std::sync::Arc::new(Ignore));
        hal.enable_autosuspend(CALLER, TOKEN, waker.clone()).unwrap();
        // Through the first pause, and once round with a ping that is never answered, so that what
        // is left to interleave is a bare pass: look at the locks, read the count, attempt.
        while hal.totals().attempts == 0 {
            hal.step(&waker);
        }
        assert_eq!([hal.step(&waker), hal.step(&waker)], [Step::Again; 2]);
        shared.attempts.fetch_sub(1, SeqCst);

        let for_client = hal.clone();
        let thread = loom::thread::spawn(move || client(&for_client));
        hal.step(&waker);
        hal.step(&waker);
        thread.join().unwrap();
    });
    assert!(tally.attempts.load(SeqCst) > 0, "no interleaving reached an attempt");
    tally.violations.load(SeqCst)
}

#[test]
fn no_attempt_begins_between_an_acquires_return_and_its_release() {
    assert_eq!(violations::<ModelMutex<()>>(take_and_release), 0);
}

#[test]
fn no_attempt_begins_after_the_last_token_is_withdrawn() {
    assert_eq!(violations::<ModelMutex<()>>(withdraw_the_token), 0);
}

#[test]
fn the_check_fails_without_the_gate() {
    assert!(violations::<NoGate>(take_and_release) > 0);
    assert!(violations::<NoGate>(withdraw_the_token) > 0);
}
