//! Clients' tokens and callbacks as Binder objects: their identity, their death, and their threads.

use std::sync::{mpsc, Arc, Mutex};
use std::task::Waker;
use std::thread;

use suspend_binder::aidl::{ISuspendCallback, IWakelockCallback};
use suspend_binder::{exception, AnyBinder, DeathLink, Exception, Result, Strong};
use suspend_core::{AnyMutex, Call, Caller, LockEvent, LockListener, Next, ObjectId, PeerId};

use crate::refusal::refuse;
use crate::system::Hal;
use crate::threads;

pub(crate) struct Subscribers {
    hal: Arc<Hal>,
    /// The objects that the core knows, in any role. Lock order: this, then the core's.
    registry: Mutex<Objects>,
}

#[derive(Default)]
struct Objects {
    known: Vec<(ObjectId, AnyBinder, DeathLink)>,
    issued: u64,
}

impl Objects {
    fn id_of(&self, object: &AnyBinder) -> Option<ObjectId> {
        self.known.iter().find(|(_, other, _)| other == object).map(|(id, ..)| *id)
    }
}

struct Watcher(Strong<dyn IWakelockCallback>);

impl LockListener for Watcher {
    /// Both methods are oneway, so the driver's buffer for the client is its bounded queue.
    fn notify(&self, event: LockEvent) -> bool {
        let sent = match event {
            LockEvent::Acquired => self.0.notifyAcquired(),
            LockEvent::Released => self.0.notifyReleased(),
        };
        // A dead client has missed nothing.
        !sent.is_err_and(|status| !suspend_binder::is_dead(&status))
    }
}

impl Subscribers {
    pub(crate) fn new(hal: Arc<Hal>) -> Arc<Self> {
        Arc::new(Self { hal, registry: Mutex::default() })
    }

    pub(crate) fn add_token(self: &Arc<Self>, caller: Caller, token: &AnyBinder) -> Result<bool> {
        self.register(token, |id| {
            let token = token.clone();
            let (waker, start) =
                self.peer_thread("token", id, move |_| suspend_binder::ping(&token))?;
            let (turned_on, peer) =
                self.hal.enable_autosuspend(caller, id, waker).map_err(refuse)?;
            peer.into_iter().for_each(start);
            Ok(turned_on)
        })
    }

    pub(crate) fn remove_token(&self, token: &AnyBinder) -> bool {
        let mut objects = AnyMutex::lock(&self.registry);
        let Some(id) = objects.id_of(token) else { return false };
        let removed = self.hal.disable_autosuspend(id);
        self.drop_if_unused(&mut objects, id);
        removed
    }

    pub(crate) fn add_wakeup_callback(
        self: &Arc<Self>,
        caller: Caller,
        callback: &Strong<dyn ISuspendCallback>,
    ) -> Result<bool> {
        self.register(&callback.as_binder(), |id| {
            let callback = callback.clone();
            let (waker, start) = self.peer_thread("callback", id, move |call| match call {
                Call::Wakeup(last) => callback.notifyWakeup(last.error.is_none(), &last.reasons),
                Call::Ping => Ok(()),
            })?;
            start(self.hal.add_wakeup_callback(caller, id, waker).map_err(refuse)?);
            Ok(true)
        })
    }

    pub(crate) fn add_lock_callback(
        self: &Arc<Self>,
        caller: Caller,
        callback: &Strong<dyn IWakelockCallback>,
        name: &str,
    ) -> Result<bool> {
        self.register(&callback.as_binder(), |id| {
            let watcher = Box::new(Watcher(callback.clone()));
            self.hal.add_lock_callback(caller, id, name, watcher).map_err(refuse)
        })
    }

    /// Runs `add` with the object's id and its death watched. False if it cannot be watched.
    fn register(
        self: &Arc<Self>,
        object: &AnyBinder,
        add: impl FnOnce(ObjectId) -> Result<bool>,
    ) -> Result<bool> {
        let mut objects = AnyMutex::lock(&self.registry);
        let id = match objects.id_of(object) {
            Some(id) => id,
            None => {
                objects.issued += 1;
                let (id, subscribers) = (ObjectId(objects.issued), Arc::clone(self));
                let link = suspend_binder::link_to_death(object, move || subscribers.forget(id));
                let Ok(link) = link else { return Ok(false) };
                objects.known.push((id, object.clone(), link));
                id
            }
        };
        let result = add(id);
        self.drop_if_unused(&mut objects, id);
        result
    }

    fn forget(&self, dead: ObjectId) {
        let mut objects = AnyMutex::lock(&self.registry);
        self.hal.forget(dead);
        self.drop_if_unused(&mut objects, dead);
    }

    fn drop_if_unused(&self, objects: &mut Objects, id: ObjectId) {
        if !self.hal.knows(id) {
            objects.known.retain(|(other, ..)| *other != id);
        }
    }

    /// Starts the thread that makes a peer's calls, so that only it hangs if the client does. It
    /// begins work when given its peer, and ends if the function for that is dropped instead.
    fn peer_thread(
        self: &Arc<Self>,
        name: &str,
        object: ObjectId,
        make_call: impl Fn(Call) -> Result<()> + Send + 'static,
    ) -> Result<(Waker, impl Fn(PeerId))> {
        let (subscribers, (start, started)) = (Arc::clone(self), mpsc::sync_channel(1));
        let serve = move || {
            let Ok(peer) = started.recv() else { return };
            loop {
                match subscribers.hal.next_call(peer) {
                    Next::Call(call) => match make_call(call) {
                        Err(status) if suspend_binder::is_dead(&status) => {
                            subscribers.forget(object)
                        }
                        Err(status) if suspend_binder::was_not_delivered(&status) => {
                            subscribers.hal.call_was_lost(peer);
                        }
                        Err(status) => log::debug!("a call to a client failed: {status}"),
                        Ok(()) => {}
                    },
                    Next::Idle => thread::park(),
                    Next::Gone => return,
                }
            }
        };
        let waker = threads::spawn(name, serve).map_err(|error| {
            let message = format!("the suspend service cannot start a thread: {error}");
            exception(Exception::IllegalState, &message)
        })?;
        Ok((waker, move |peer| start.send(peer).unwrap_or_default()))
    }
}
