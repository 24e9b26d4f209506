//! The entry point: looking at the power manager, and controlling it.

use std::sync::{mpsc, Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use wakelock_ledger::{no_thread, use_binder};

use crate::aidl::{IPowerManager, LOCKS_PER_PAGE, NOW};
use crate::connection::KEEPER;
use crate::{
    millis, Error, Level, Listener, Result, Setting, SleepReason, State, Status, WakeLock, SERVICE,
};

/// A connection to the power manager. All those of a process share one link.
///
/// Anyone may look and listen. Locks need the `wake_lock` permission, and everything else
/// `device_power`.
#[derive(Clone)]
pub struct PowerManager {
    event_time: i64,
}

impl PowerManager {
    /// Connects, or fails at once if the power manager is not running.
    pub fn connect() -> Result<Self> {
        Self::wait(Duration::ZERO)
    }

    /// Connects, waiting up to `limit` for the power manager to start.
    pub fn wait(limit: Duration) -> Result<Self> {
        let manager = use_binder(|| suspend_binder::wait_for(SERVICE, limit).map_err(Error::from))?;
        KEEPER.inspect(|ledger| {
            ledger.service().manager = Some(manager);
            Ok(Self { event_time: NOW })
        })
    }

    /// A lock that is not yet held. The tag is its name in every listing.
    pub fn new_wake_lock(&self, level: Level, tag: &str) -> WakeLock {
        WakeLock::new(level, tag)
    }

    /// Calls `callback` with the present state, and then with each change, in order, on a Binder
    /// thread. The device does not suspend until the callback returns or `listener_timeout` has
    /// passed, provided that the caller has the `wake_lock` permission.
    pub fn listen(&self, callback: impl Fn(State) + Send + Sync + 'static) -> Result<Listener> {
        Listener::new(Arc::new(callback))
    }

    /// The state, the locks, the blockers and the settings. Looking changes nothing.
    pub fn status(&self) -> Result<Status> {
        with_daemon(|daemon| {
            let page = |after: u64| -> Result<Status> {
                serde_json::from_slice(&daemon.getStatus(after as i64)?)
                    .map_err(|error| Error::Failed(format!("its status is unreadable: {error}")))
            };
            let mut status = page(0)?;
            let mut is_full = status.locks.len() >= LOCKS_PER_PAGE as usize;
            while let Some(last) = status.locks.last().filter(|_| is_full) {
                let more = page(last.serial)?.locks;
                is_full = more.len() >= LOCKS_PER_PAGE as usize;
                status.locks.extend(more);
            }
            Ok(status)
        })
    }

    /// The same connection, stamping its requests with this reading of `CLOCK_MONOTONIC` instead
    /// of their arrival. A request from the future is refused, and one that the device has
    /// overtaken by waking or sleeping is ignored.
    pub fn at(&self, event_time: Duration) -> Self {
        let event_time = i64::try_from(event_time.as_millis()).unwrap_or(i64::MAX);
        Self { event_time }
    }

    /// Turns the display off, and dozes if it can.
    pub fn go_to_sleep(&self, reason: SleepReason) -> Result<()> {
        control(|daemon| daemon.goToSleep(self.event_time, reason.name(), false))
    }

    /// Turns the display off, without dozing.
    pub fn go_to_sleep_no_doze(&self, reason: SleepReason) -> Result<()> {
        control(|daemon| daemon.goToSleep(self.event_time, reason.name(), true))
    }

    /// Wakes the device.
    pub fn wake_up(&self) -> Result<()> {
        control(|daemon| daemon.wakeUp(self.event_time))
    }

    /// Starts the screen saver, if the device is awake and may dream.
    pub fn nap(&self) -> Result<()> {
        control(|daemon| daemon.nap(self.event_time))
    }

    /// Restarts the timeout. It does not wake the device.
    pub fn user_activity(&self) -> Result<()> {
        control(|daemon| daemon.userActivity(self.event_time, false))
    }

    /// Restarts the timeout, but leaves a dim display dim.
    pub fn user_activity_no_change_lights(&self) -> Result<()> {
        control(|daemon| daemon.userActivity(self.event_time, true))
    }

    /// Goes to full brightness for five seconds.
    pub fn boost_screen_brightness(&self) -> Result<()> {
        control(|daemon| daemon.boostScreenBrightness(self.event_time))
    }

    /// Enters or leaves device idle, in which apps' partial locks are disabled.
    pub fn set_device_idle(&self, idle: bool) -> Result<()> {
        control(|daemon| daemon.setDeviceIdle(idle))
    }

    /// Exempts a uid from device idle for `duration` of running time; zero ends the exemption.
    pub fn allow_temporarily(&self, uid: u32, duration: Duration) -> Result<()> {
        control(|daemon| daemon.allowTemporarily(uid as i32, millis(duration)))
    }

    /// Says which uids are in the foreground, and so exempt from device idle.
    pub fn set_foreground_uids(&self, uids: &[u32]) -> Result<()> {
        let uids: Vec<i32> = uids.iter().map(|&uid| uid as i32).collect();
        control(|daemon| daemon.setForegroundUids(&uids))
    }

    /// Stores a setting and applies it.
    pub fn set(&self, setting: Setting, value: i64) -> Result<()> {
        control(|daemon| daemon.putSetting(setting.name(), value))
    }

    /// Lets a power manager that was configured with `wait_for_boot` sleep.
    pub fn boot_completed(&self) -> Result<()> {
        control(|daemon| daemon.bootCompleted())
    }

    /// Tells the listeners, then runs the shutdown command.
    pub fn shutdown(&self) -> Result<()> {
        control(|daemon| daemon.shutdown(false))
    }

    /// Tells the listeners, then runs the reboot command.
    pub fn reboot(&self) -> Result<()> {
        control(|daemon| daemon.shutdown(true))
    }
}

/// The ledger is not locked during `call`, so locks need not wait for it.
fn with_daemon<T: Send>(call: impl FnOnce(&dyn IPowerManager) -> Result<T> + Send) -> Result<T> {
    use_binder(|| call(&*KEEPER.inspect(|ledger| ledger.service().running())?))
}

fn control(
    call: impl FnOnce(&dyn IPowerManager) -> suspend_binder::Result<()> + Send,
) -> Result<()> {
    with_daemon(|daemon| Ok(call(daemon)?))
}

/// Connects and reads the status, for a tool that must not hang with the daemon.
///
/// A Binder call cannot be cancelled, so one that is late keeps its thread, and until it returns
/// this function fails at once.
pub fn status_within(limit: Duration) -> Result<Status> {
    static LATE: Mutex<Option<JoinHandle<()>>> = Mutex::new(None);
    suspend_binder::claim_process()?;
    let mut late = LATE.lock().unwrap_or_else(PoisonError::into_inner);
    if late.as_ref().is_some_and(|call| !call.is_finished()) {
        return Err(Error::TimedOut(limit));
    }
    let (answer, answered) = mpsc::channel();
    let call = thread::Builder::new()
        .spawn(move || drop(answer.send(PowerManager::connect().and_then(|it| it.status()))))
        .map_err(no_thread::<Error>)?;
    answered.recv_timeout(limit).unwrap_or_else(|_| {
        *late = Some(call);
        Err(Error::TimedOut(limit))
    })
}
