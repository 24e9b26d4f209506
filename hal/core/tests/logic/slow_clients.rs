use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use suspend_core::limits::{
    LOCK_CALLBACKS_PER_PROCESS, TOKENS_PER_PROCESS, WAKEUP_CALLBACKS_PER_PROCESS,
};
use suspend_core::{LockEvent, LockListener, ObjectId, Outcome, Refusal};

use crate::world::{caller, ms, Answers, Bell, World, AT_ONCE};

fn heard_by(world: &World, peer: usize) -> Vec<u128> {
    world.heard.iter().filter(|(who, ..)| *who == peer).map(|(_, time, _)| *time).collect()
}

fn slow(world: &World) -> Vec<(String, &'static str)> {
    let slow = world.hal.status().slow_clients;
    slow.iter().map(|slow| (slow.client.command.clone(), slow.call)).collect()
}

#[test]
fn callbacks_are_called_in_order_and_finish_before_the_next_pause() {
    let mut world = World::new();
    world.add_token(1, AT_ONCE);
    let (first, second) = (
        world.add_callback(2, Answers::After(ms(30))),
        world.add_callback(3, Answers::After(ms(5))),
    );
    world.run_until(1200);
    assert_eq!(world.attempts(), [1000, 1135]);
    assert_eq!(
        (heard_by(&world, first), heard_by(&world, second)),
        (vec![1000, 1135], vec![1030, 1165])
    );
    assert_eq!(slow(&world), []);
}

#[test]
fn hung_callbacks_cost_one_second_once_and_others_still_hear_first() {
    let mut world = World::new();
    world.add_token(1, AT_ONCE);
    world.add_callback(2, Answers::Never);
    world.add_callback(3, Answers::Never);
    let responsive = world.add_callback(4, Answers::After(ms(10)));
    world.run_until(2350);
    assert_eq!(world.attempts(), [1000, 2100, 2210, 2320]);
    assert_eq!(heard_by(&world, responsive), [1500, 2100, 2210, 2320]);
    assert_eq!(slow(&world), [("app2".into(), "notifyWakeup"), ("app3".into(), "notifyWakeup")]);
    assert_eq!(world.hal.status().slow_clients[0].stuck, ms(1350));
}

#[test]
fn a_stopped_process_costs_one_second_for_its_token_and_callback_together() {
    let mut world = World::new();
    world.add_token(1, Answers::Never);
    world.add_callback(1, Answers::Never);
    world.run_until(2250);
    assert_eq!(world.attempts(), [2000, 2100, 2200]);
    assert_eq!(slow(&world), [("app1".into(), "ping")]);
    assert!(!world.add_token(2, AT_ONCE), "enabling is not blocked");
}

#[test]
fn a_process_that_hangs_and_then_dies_does_not_suspend_the_system() {
    let mut world = World::new();
    world.add_token(1, Answers::Never);
    world.add_callback(1, Answers::Never);
    world.run_until(2150);
    let lockout = world.take(1, "lockout");
    world.run_until(5000);
    // The driver reports the lost lock and the dead token to different threads.
    world.hal.abandon(lockout);
    world.run_until(5020);
    world.hal.forget(world.peers[0].object);
    world.run_until(9000);
    assert_eq!(world.attempts(), [2000, 2100]);
}

#[test]
fn a_client_that_is_always_slow_is_waited_for_once() {
    let mut world = World::new();
    world.add_token(1, Answers::After(ms(1500)));
    world.run_until(12_000);
    assert_eq!(world.attempts(), (2000..=12_000).step_by(100).collect::<Vec<_>>());
}

#[test]
fn a_backlog_is_bounded_keeps_its_order_and_once_cleared_is_forgiven() {
    let mut world = World::new();
    let numbered =
        |number: u32| Outcome { reasons: vec![number.to_string()], ..Outcome::default() };
    world.kernel().outcomes.borrow_mut().extend((0..100).map(numbered));
    world.add_token(1, AT_ONCE);
    let callback = world.add_callback(2, Answers::Never);
    world.run_until(2100 + 98 * 100);
    assert_eq!((world.attempts().len(), world.hal.status().slow_clients[0].dropped), (100, 35));

    world.peers[callback].answers = AT_ONCE;
    world.run_until(11_950);
    let heard: Vec<u32> = world.heard.iter().map(|(.., reason)| reason.parse().unwrap()).collect();
    assert_eq!(heard, [0].into_iter().chain(36..100).collect::<Vec<_>>());

    world.peers[callback].answers = Answers::After(ms(40));
    world.run_until(12_150);
    assert_eq!(world.attempts()[100..], [12_000, 12_140]);
}

#[test]
fn the_death_of_an_awaited_client_ends_the_wait() {
    let mut world = World::new();
    world.add_token(1, AT_ONCE);
    let callback = world.add_callback(2, Answers::Never);
    world.run_until(1200);
    world.hal.forget(world.peers[callback].object);
    world.run_until(1300);
    assert_eq!((world.attempts(), slow(&world)), (vec![1000, 1300], vec![]));
}

#[derive(Clone, Default)]
struct Listener {
    events: Arc<Mutex<Vec<LockEvent>>>,
    full: Arc<AtomicBool>,
}

impl LockListener for Listener {
    fn notify(&self, event: LockEvent) -> bool {
        let has_room = !self.full.load(SeqCst);
        self.events.lock().unwrap().extend(has_room.then_some(event));
        has_room
    }
}

#[test]
fn a_watcher_hears_every_acquire_and_release_of_its_exact_name() {
    use LockEvent::{Acquired, Released};
    let (world, listener) = (World::new(), Listener::default());
    let long = "x".repeat(1000);
    let watch = |name: &str| {
        world
            .hal
            .add_lock_callback(caller(9), ObjectId(0), name, Box::new(listener.clone()))
            .unwrap()
    };
    assert_eq!([watch(&long), watch("other"), watch(&long), watch("")], [true, true, false, false]);
    let holds = [world.take(1, &long), world.take(2, &long), world.take(1, &format!("{long}y"))];
    holds.into_iter().for_each(|hold| world.hal.release(hold));
    assert_eq!(*listener.events.lock().unwrap(), [Acquired, Acquired, Released, Released]);

    listener.full.store(true, SeqCst);
    world.hal.release(world.take(1, "other"));
    assert_eq!(world.hal.status().slow_clients[0].dropped, 2);

    listener.full.store(false, SeqCst);
    world.hal.forget(ObjectId(0));
    world.hal.release(world.take(1, "other"));
    assert_eq!((listener.events.lock().unwrap().len(), slow(&world)), (4, vec![]));
}

#[test]
fn each_kind_of_registration_is_limited_for_one_process_only() {
    let world = World::new();
    let waker = || Arc::new(Bell::default()).into();
    let check = |limit: usize, register: &dyn Fn(i32, ObjectId) -> Result<(), Refusal>| {
        let next = ObjectId(limit as u64);
        (0..limit).for_each(|number| register(1, ObjectId(number as u64)).unwrap());
        let message = register(1, next).unwrap_err().to_string();
        assert!(message.starts_with(&format!("process 1 already has {limit} ")), "{message}");
        register(2, next).unwrap();
        world.hal.forget(ObjectId(0));
        register(1, ObjectId(0)).unwrap();
    };
    let hal = &world.hal;
    check(TOKENS_PER_PROCESS, &|pid, id| {
        hal.enable_autosuspend(caller(pid), id, waker()).map(drop)
    });
    check(WAKEUP_CALLBACKS_PER_PROCESS, &|pid, id| {
        hal.add_wakeup_callback(caller(pid), id, waker()).map(drop)
    });
    check(LOCK_CALLBACKS_PER_PROCESS, &|pid, id| {
        hal.add_lock_callback(caller(pid), id, "job", Box::<Listener>::default()).map(drop)
    });
}
