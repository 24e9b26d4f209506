//! Uses the power manager's client as an app would, and panics where it does not keep its word.

use std::sync::mpsc;
use std::time::Duration;

use anyhow::Result;
use power_client::{Error, Level, PowerManager, SleepReason, Wakefulness};

fn tags(manager: &PowerManager) -> Result<Vec<String>> {
    Ok(manager.status()?.locks.into_iter().map(|lock| lock.tag).collect())
}

fn counting(manager: &PowerManager) -> Result<()> {
    let lock = manager.new_wake_lock(Level::Partial, "counted");
    lock.acquire()?;
    lock.acquire()?;
    lock.release()?;
    assert!(lock.is_held() && tags(manager)? == ["counted"]);
    lock.release()?;
    assert!(!lock.is_held() && tags(manager)?.is_empty());
    assert_eq!(lock.release(), Err(Error::UnderLocked("counted".into())));

    let lock = manager.new_wake_lock(Level::Partial, "uncounted").counted(false);
    lock.acquire()?;
    lock.acquire()?;
    lock.release()?;
    assert!(!lock.is_held() && tags(manager)?.is_empty());
    Ok(lock.release()?)
}

fn timeout(manager: &PowerManager) -> Result<()> {
    let lock = manager.new_wake_lock(Level::Partial, "timed");
    lock.acquire_for(Duration::from_millis(200))?;
    while !tags(manager)?.is_empty() {
        std::thread::sleep(Duration::from_millis(50));
    }
    assert!(!lock.is_held());
    Ok(lock.release()?)
}

fn refusals(manager: &PowerManager) {
    let lock = manager.new_wake_lock(Level::Partial, "two\nlines");
    assert!(matches!(lock.acquire(), Err(Error::Refused(_))) && !lock.is_held());
    let refusal = manager.at(Duration::MAX).wake_up().unwrap_err();
    assert!(refusal.to_string().contains("future"), "{refusal}");
}

fn more_locks_than_a_page(manager: &PowerManager) -> Result<()> {
    let names: Vec<_> = (0..201).map(|number| format!("lock {number}")).collect();
    let locks: Vec<_> = names.iter().map(|it| manager.new_wake_lock(Level::Partial, it)).collect();
    locks.iter().try_for_each(|lock| lock.acquire())?;
    assert_eq!(tags(manager)?, names);
    drop(locks);
    assert!(tags(manager)?.is_empty());
    Ok(())
}

/// The callback calls back in, as one that saves its work before a suspend would.
fn listening(manager: &PowerManager) -> Result<()> {
    let (sender, heard) = mpsc::channel();
    let lock = manager.new_wake_lock(Level::Partial, "saving");
    let _listener = manager.listen(move |state| {
        lock.acquire().and_then(|()| lock.release()).unwrap();
        sender.send(state.wakefulness).unwrap();
    })?;
    manager.go_to_sleep(SleepReason::Hdmi)?;
    manager.wake_up()?;
    let expected = [Wakefulness::Awake, Wakefulness::Asleep, Wakefulness::Awake];
    assert_eq!(heard.iter().take(3).collect::<Vec<_>>(), expected);
    Ok(())
}

fn main() -> Result<()> {
    probes::require_guest()?;
    let manager = PowerManager::connect()?;
    counting(&manager)?;
    timeout(&manager)?;
    refusals(&manager);
    more_locks_than_a_page(&manager)?;
    listening(&manager)
}
