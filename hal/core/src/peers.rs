//! Client objects that the loop calls and waits for: tokens, and wake-up callbacks.
//!
//! Such a call can hang, so the loop never makes one. It queues the call for the peer's own thread
//! and waits for a bounded time. A peer that overruns is not waited for again until it is quick.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use log::Level;

use crate::limits::{PATIENCE, QUEUED_WAKEUPS};
use crate::notes::Notes;
use crate::{Attempt, Caller, Client, ObjectId, SlowClient};

/// Half of [`PATIENCE`]. Callbacks are called one by one for this long, and then all that remain
/// at once, so that those behind a hung one have time too. An answer within it is a quick one.
const TURN: Duration = Duration::from_millis(PATIENCE.as_millis() as u64 / 2);

/// One registration of a token or a wake-up callback.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PeerId(u64);

/// A call to make to a peer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Call {
    /// Check that the token's process lives.
    Ping,
    /// Tell the callback how an attempt ended.
    Wakeup(Attempt),
}

/// What a peer's thread should do now.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Next {
    /// Make this call, and then ask again.
    Call(Call),
    /// Wait to be woken.
    Idle,
    /// End: the registration is gone.
    Gone,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Token,
    Callback,
}

impl Role {
    fn method(self) -> &'static str {
        match self {
            Self::Token => "ping",
            Self::Callback => "notifyWakeup",
        }
    }
}

struct Peer {
    role: Role,
    object: ObjectId,
    client: Arc<Client>,
    waker: Waker,
    queue: VecDeque<Call>,
    calling_since: Option<Duration>,
    /// It has overrun, and has not been quick since.
    slow: bool,
    was_slow: bool,
    dropped: u64,
}

impl Peer {
    fn is_busy(&self) -> bool {
        self.calling_since.is_some() || !self.queue.is_empty()
    }

    fn post(&mut self, call: &Call) {
        // The ping that is under way will tell the same.
        if *call == Call::Ping && self.is_busy() {
            return;
        }
        if self.queue.len() == QUEUED_WAKEUPS {
            self.queue.pop_front();
            self.dropped += 1;
        }
        self.queue.push_back(call.clone());
        self.waker.wake_by_ref();
    }
}

/// One call, on its way to every peer of its role.
pub(crate) struct Round {
    call: Call,
    began: Duration,
    unposted: VecDeque<PeerId>,
    awaited: Vec<PeerId>,
}

#[derive(Default)]
pub(crate) struct Peers {
    /// In order of registration.
    peers: BTreeMap<PeerId, Peer>,
    issued: u64,
}

impl Peers {
    pub(crate) fn add(
        &mut self,
        role: Role,
        object: ObjectId,
        client: Arc<Client>,
        waker: Waker,
    ) -> PeerId {
        self.issued += 1;
        let peer = Peer {
            role,
            object,
            client,
            waker,
            queue: VecDeque::new(),
            calling_since: None,
            slow: false,
            was_slow: false,
            dropped: 0,
        };
        self.peers.insert(PeerId(self.issued), peer);
        PeerId(self.issued)
    }

    /// Removes the registrations that `is_meant` picks, and says whether there were any.
    pub(crate) fn remove(&mut self, is_meant: impl Fn(Role, ObjectId) -> bool) -> bool {
        let before = self.peers.len();
        self.peers.retain(|_, peer| {
            let meant = is_meant(peer.role, peer.object);
            if meant {
                peer.waker.wake_by_ref();
            }
            !meant
        });
        self.peers.len() < before
    }

    pub(crate) fn any(&self, is_meant: impl Fn(Role, ObjectId) -> bool) -> bool {
        self.peers.values().any(|peer| is_meant(peer.role, peer.object))
    }

    pub(crate) fn clients(&self, role: Role) -> impl Iterator<Item = &Arc<Client>> {
        self.peers.values().filter(move |peer| peer.role == role).map(|peer| &peer.client)
    }

    pub(crate) fn count_of(&self, role: Role, caller: Caller) -> usize {
        self.clients(role).filter(|client| client.caller == caller).count()
    }

    pub(crate) fn has_tokens(&self) -> bool {
        self.any(|role, _| role == Role::Token)
    }

    /// Ends the peer's last call and begins its next. Also says whether a call has ended.
    pub(crate) fn next_call(
        &mut self,
        id: PeerId,
        now: Duration,
        notes: &mut Notes,
    ) -> (Next, bool) {
        let Some(peer) = self.peers.get_mut(&id) else { return (Next::Gone, false) };
        let ended = peer.calling_since.take();
        let was_quick = ended.is_some_and(|since| now.saturating_sub(since) < TURN);
        if peer.slow && was_quick && peer.queue.is_empty() {
            let (client, method) = (&peer.client, peer.role.method());
            notes.add(Level::Info, format_args!("{client} answers {method} again"));
            peer.slow = false;
        }
        let call = peer.queue.pop_front();
        peer.calling_since = call.is_some().then_some(now);
        (call.map_or(Next::Idle, Next::Call), ended.is_some())
    }

    /// Counts a wake-up that could not be delivered. A ping carries nothing to miss.
    pub(crate) fn missed(&mut self, id: PeerId, notes: &mut Notes) {
        let callback = self.peers.get_mut(&id).filter(|peer| peer.role == Role::Callback);
        let Some(peer) = callback else { return };
        peer.dropped += 1;
        // The first, and then ever fewer.
        if peer.dropped.is_power_of_two() {
            let (client, lost) = (&peer.client, peer.dropped);
            let why = "it is frozen, or its Binder buffer is full";
            notes.add(Level::Warn, format_args!("{client} has missed {lost} wake-ups: {why}"));
        }
    }

    pub(crate) fn begin_round(&self, call: Call, now: Duration) -> Round {
        let role = if call == Call::Ping { Role::Token } else { Role::Callback };
        let unposted = self.peers.iter().filter(|(_, peer)| peer.role == role).map(|(&id, _)| id);
        Round { call, began: now, unposted: unposted.collect(), awaited: Vec::new() }
    }

    /// Moves a round on. Gives the time to come back at, or `None` when it is over.
    pub(crate) fn advance(
        &mut self,
        round: &mut Round,
        now: Duration,
        notes: &mut Notes,
    ) -> Option<Duration> {
        round.awaited.retain(|id| self.peers.get(id).is_some_and(Peer::is_busy));
        let one_by_one = round.call != Call::Ping && now < round.began + TURN;
        while !one_by_one || round.awaited.is_empty() {
            let Some(id) = round.unposted.pop_front() else { break };
            let worth_waiting = self.is_worth_waiting_for(id);
            let Some(peer) = self.peers.get_mut(&id) else { continue };
            peer.post(&round.call);
            if worth_waiting {
                round.awaited.push(id);
            }
        }
        if round.awaited.is_empty() {
            return None;
        }
        let deadline = round.began + if round.unposted.is_empty() { PATIENCE } else { TURN };
        if now < deadline {
            return Some(deadline);
        }
        for id in round.awaited.drain(..) {
            let Some(peer) = self.peers.get_mut(&id) else { continue };
            let (client, method) = (&peer.client, peer.role.method());
            let effect = "autosuspend no longer waits for it";
            notes.add(
                Level::Warn,
                format_args!("{client} has not answered {method} in time; {effect}"),
            );
            (peer.slow, peer.was_slow) = (true, true);
        }
        None
    }

    /// Makes the next round wait for this process again, however slow it has been.
    pub(crate) fn wait_again_for(&mut self, caller: Caller) {
        let its = self.peers.values_mut().filter(|peer| peer.client.caller == caller);
        its.for_each(|peer| peer.slow = false);
    }

    /// A stopped process hangs in all of its objects, and must cost one wait, not one for each.
    fn is_worth_waiting_for(&self, id: PeerId) -> bool {
        let Some(peer) = self.peers.get(&id) else { return false };
        let is_hung_sibling = |other: &Peer| {
            other.slow && other.is_busy() && other.client.caller == peer.client.caller
        };
        !peer.slow && !self.peers.values().any(is_hung_sibling)
    }

    pub(crate) fn slow_clients(&self, now: Duration) -> impl Iterator<Item = SlowClient> + '_ {
        let slow = self.peers.values().filter(|peer| peer.was_slow || peer.dropped > 0);
        slow.map(move |peer| SlowClient {
            client: Arc::clone(&peer.client),
            call: peer.role.method(),
            stuck: peer.calling_since.map_or(Duration::ZERO, |since| now.saturating_sub(since)),
            dropped: peer.dropped,
        })
    }
}
