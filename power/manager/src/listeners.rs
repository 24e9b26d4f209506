//! Telling listeners of changes, without ever waiting for one.

use std::collections::{BTreeMap, VecDeque};

/// The most listeners that one uid may have.
pub const MAX_PER_UID: usize = 64;
/// The most that there may be in all, before only root may add one.
pub const MAX_IN_ALL: usize = 1_000;
/// A listener with this many notices unanswered gets no more until it answers, and then the latest.
const MAX_UNANSWERED: usize = 16;

/// A session, and its own number for the listener.
pub type ListenerId = (u64, i64);
/// Sends a numbered state one way, and returns whether it went.
pub type Send = Box<dyn Fn(u64, &str) -> bool + std::marker::Send>;

/// Which limit has been reached.
#[derive(Debug, PartialEq)]
pub enum Full {
    Uid,
    All,
}

pub struct Listener {
    send: Send,
    uid: u32,
    pid: i32,
    /// Only a caller that could take a lock may keep the device up by being slow.
    may_hold_up: bool,
    is_late: bool,
    unanswered: VecDeque<u64>,
    /// It has not been sent the latest notice.
    is_behind: bool,
    /// How many notices it will never be sent, since a later one replaced each.
    missed: u64,
}

impl Listener {
    pub fn new(send: Send, uid: u32, pid: i32, may_hold_up: bool) -> Self {
        let unanswered = VecDeque::new();
        Self {
            send,
            uid,
            pid,
            may_hold_up,
            is_late: false,
            unanswered,
            is_behind: false,
            missed: 0,
        }
    }

    fn tell(&mut self, (notice, state): &(u64, String)) {
        self.is_behind = self.unanswered.len() >= MAX_UNANSWERED || !(self.send)(*notice, state);
        if !self.is_behind {
            self.unanswered.push_back(*notice);
        }
    }

    fn is_awaited(&self) -> bool {
        self.may_hold_up && !self.is_late && !self.unanswered.is_empty()
    }
}

#[derive(Default)]
pub struct Listeners {
    all: BTreeMap<ListenerId, Listener>,
    latest: (u64, String),
    is_reported: bool,
}

impl Listeners {
    /// The listener is told the latest notice at once.
    pub fn add(&mut self, id: ListenerId, mut listener: Listener) -> Result<(), Full> {
        if self.all.values().filter(|other| other.uid == listener.uid).count() >= MAX_PER_UID {
            return Err(Full::Uid);
        }
        if listener.uid != 0 && self.all.len() >= MAX_IN_ALL {
            return Err(Full::All);
        }
        listener.tell(&self.latest);
        self.all.insert(id, listener);
        Ok(())
    }

    pub fn remove(&mut self, unwanted: impl Fn(ListenerId) -> bool) {
        self.all.retain(|id, _| !unwanted(*id));
    }

    pub fn announce(&mut self, notice: u64, state: String) {
        (self.latest, self.is_reported) = ((notice, state), false);
        for listener in self.all.values_mut() {
            listener.missed += u64::from(listener.is_behind);
            if listener.is_behind && listener.missed == 1 {
                log::warn!(
                    "the listener of pid {} is missing changes; is it frozen?",
                    listener.pid
                );
            }
            listener.tell(&self.latest);
        }
    }

    pub fn acknowledge(&mut self, id: ListenerId, notice: u64) {
        let Some(listener) = self.all.get_mut(&id) else { return };
        listener.unanswered.retain(|sent| *sent > notice);
        listener.is_late &= !listener.unanswered.is_empty();
        if listener.is_behind {
            listener.tell(&self.latest);
        }
    }

    /// Stops waiting for those that have not answered, until they catch up.
    pub fn give_up(&mut self) {
        for listener in self.all.values_mut().filter(|listener| listener.is_awaited()) {
            log::warn!("the listener of pid {} is slow; not waiting for it", listener.pid);
            listener.is_late = true;
        }
    }

    /// One line for each that is late now, or has ever missed a change.
    pub fn describe_slow(&self) -> Vec<String> {
        let slow = self.all.values().filter(|it| it.is_late || it.is_behind || it.missed > 0);
        let line = |Listener { pid, uid, unanswered, missed, .. }: &Listener| {
            format!(
                "pid {pid} (uid {uid}): {} changes unanswered, {missed} missed",
                unanswered.len()
            )
        };
        slow.map(line).collect()
    }

    /// The latest notice, once, when nobody is left to wait for.
    pub fn take_finished(&mut self) -> Option<u64> {
        let is_finished = !self.is_reported && !self.all.values().any(Listener::is_awaited);
        self.is_reported |= is_finished;
        is_finished.then_some(self.latest.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc::{channel, Receiver};

    const ID: ListenerId = (1, 1);

    fn one_listener(may_hold_up: bool) -> (Listeners, Receiver<u64>) {
        let (sender, heard) = channel();
        let send = Box::new(move |notice, _: &str| sender.send(notice).is_ok());
        let mut listeners = Listeners::default();
        listeners.add(ID, Listener::new(send, 5, 5, may_hold_up)).unwrap();
        (listeners, heard)
    }

    #[test]
    fn a_notice_is_finished_when_it_is_answered_or_its_listener_goes() {
        let (mut listeners, _heard) = one_listener(true);
        listeners.announce(1, String::new());
        listeners.acknowledge(ID, 0);
        assert_eq!(listeners.take_finished(), None);
        listeners.acknowledge(ID, 1);
        assert_eq!((listeners.take_finished(), listeners.take_finished()), (Some(1), None));
        listeners.announce(2, String::new());
        listeners.remove(|id| id == ID);
        assert_eq!(listeners.take_finished(), Some(2));
    }

    #[test]
    fn a_hung_listener_is_waited_for_once_and_later_hears_the_latest_state() {
        let (mut listeners, heard) = one_listener(true);
        listeners.give_up();
        for notice in 1..=100 {
            listeners.announce(notice, String::new());
            assert_eq!(listeners.take_finished(), Some(notice));
        }
        assert_eq!(heard.try_iter().count(), MAX_UNANSWERED);
        listeners.acknowledge(ID, 15);
        assert_eq!(heard.try_iter().collect::<Vec<_>>(), [100]);
        // Of the changes 0 to 100, it has been sent the first 16 and the last.
        assert_eq!(listeners.describe_slow(), ["pid 5 (uid 5): 1 changes unanswered, 84 missed"]);
        listeners.announce(101, String::new());
        assert_eq!(listeners.take_finished(), None, "it has caught up, so it counts again");
    }

    #[test]
    fn a_listener_that_may_not_take_locks_is_not_waited_for() {
        let (mut listeners, heard) = one_listener(false);
        listeners.announce(1, String::new());
        assert_eq!((listeners.take_finished(), heard.try_iter().last()), (Some(1), Some(1)));
    }

    #[test]
    fn one_uid_cannot_use_up_the_listeners() {
        let mut listeners = Listeners::default();
        let mut add =
            |id, uid| listeners.add((1, id), Listener::new(Box::new(|_, _| true), uid, 1, true));
        assert_eq!((0..100).filter(|&id| add(id, 5).is_ok()).count(), MAX_PER_UID);
        let others = (100..2_000).filter(|&id| add(id, id as u32).is_ok()).count();
        assert_eq!(others, MAX_IN_ALL - MAX_PER_UID);
        assert_eq!((add(2_000, 6), add(2_001, 0)), (Err(Full::All), Ok(())));
    }
}
