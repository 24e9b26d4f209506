//! Calls that arrive while another thread is in the kernel.

use std::io;
use std::sync::mpsc::{channel, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::thread;
use std::time::Duration;

use suspend_core::{Config, Hal, Mirror, NoMirror, ObjectId, Outcome, Platform};

use crate::world::{caller, ms, Bell};

/// Only a fault makes a test wait this long.
const AMPLE: Duration = Duration::from_secs(60);

/// A call that blocks: it tells the test that it has begun, and waits for the test's word.
struct Stall(Sender<&'static str>, Mutex<Receiver<()>>);

struct Control(Receiver<&'static str>, Sender<()>);

fn stall() -> (Arc<Stall>, Control) {
    let ((tell, told), (go, may_go)) = (channel(), channel());
    (Arc::new(Stall(tell, Mutex::new(may_go))), Control(told, go))
}

impl Stall {
    fn at(&self, place: &'static str) {
        self.0.send(place).unwrap();
        self.1.lock().unwrap().recv_timeout(AMPLE).unwrap();
    }
}

impl Control {
    fn expect(&self, place: &str) {
        assert_eq!(self.0.recv_timeout(AMPLE), Ok(place));
    }

    fn go_on(&self) {
        self.1.send(()).unwrap();
    }
}

struct SlowKernel(Arc<Stall>, Mutex<Duration>);

impl Platform for SlowKernel {
    type Mutex<T> = Mutex<T>;
    type Gate = Mutex<()>;

    /// Every pause is over by the next look at the clock.
    fn now(&self) -> Duration {
        let mut now = self.1.lock().unwrap();
        *now += ms(2000);
        *now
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
        self.0.at("suspend");
        Outcome { error: Some("EBUSY".into()), ..Outcome::default() }
    }

    fn abort_attempt(&self) {
        self.0 .0.send("abort").unwrap();
    }

    fn explain(&self, _outcome: &mut Outcome) {
        self.0.at("explain");
    }

    fn command_of(&self, pid: i32) -> String {
        if pid == SLOW_TO_NAME {
            self.0.at("/proc");
        }
        String::new()
    }
}

const SLOW_TO_NAME: i32 = 9;
const TOKEN: ObjectId = ObjectId(1);

fn interrupt_an_attempt(client: fn(&Hal<SlowKernel>)) {
    let (stall, control) = stall();
    let hal = Hal::new(SlowKernel(stall, Mutex::default()), Box::new(NoMirror), Config::default());
    let waker = Waker::from(Arc::new(Bell::default()));
    hal.enable_autosuspend(caller(1), TOKEN, waker.clone()).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            while hal.totals().attempts == 0 {
                hal.step(&waker);
            }
        });
        control.expect("suspend");
        let client = scope.spawn(|| client(&hal));
        control.expect("abort");
        assert!(!client.is_finished());
        control.go_on();
        control.expect("explain");
        client.join().unwrap();
        control.go_on();
    });
    assert_eq!((hal.totals().failed, hal.status().delay), (1, ms(100)), "no back-off follows");
}

#[test]
fn an_acquire_aborts_an_attempt_and_does_not_wait_for_its_reasons() {
    interrupt_an_attempt(|hal| hal.release(hal.acquire(caller(2), "job").unwrap()));
}

#[test]
fn withdrawing_the_last_token_aborts_an_attempt() {
    interrupt_an_attempt(|hal| assert!(hal.disable_autosuspend(TOKEN)));
}

struct SlowMirror(Arc<Stall>);

impl Mirror for SlowMirror {
    fn hold(&mut self, _name: &str) {
        self.0.at("hold");
    }

    fn release(&mut self, _name: &str) {
        self.0.at("release");
    }

    fn kernel_name(&self, _name: &str) -> Option<String> {
        None
    }
}

#[test]
fn the_state_is_free_while_a_call_blocks() {
    let (stall, control) = stall();
    let mirror = Box::new(SlowMirror(stall.clone()));
    let hal = Hal::new(SlowKernel(stall, Mutex::default()), mirror, Config::default());
    thread::scope(|scope| {
        scope.spawn(|| hal.release(hal.acquire(caller(SLOW_TO_NAME), "job").unwrap()));
        for (place, held) in [("/proc", 0), ("hold", 1), ("release", 0)] {
            control.expect(place);
            assert_eq!(hal.lock_rows().iter().map(|row| row.held).sum::<u32>(), held);
            control.go_on();
        }
    });
}
