//! The kinds of fault, dealt like cards so that even a short run meets each.

use std::collections::BTreeMap;
use std::fmt;

use fastrand::Rng;

use crate::machine::is_debug_kernel;
use crate::services::Service;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    ClientKilled,
    ClientStopped,
    PowerManagerStopped,
    HungCallbacks,
    RefusedSuspends,
    AbortedSuspend,
    FailedAllocations,
    FullDisk,
    ClockJump,
    HalKilled,
    ServiceManagerKilled,
    PowerManagerKilled,
    AllKilled,
}

const NAMES: [(Fault, &str); 13] = [
    (Fault::ClientKilled, "client killed"),
    (Fault::ClientStopped, "client stopped"),
    (Fault::PowerManagerStopped, "power manager stopped"),
    (Fault::HungCallbacks, "hung callbacks"),
    (Fault::RefusedSuspends, "run of refused suspends"),
    (Fault::AbortedSuspend, "suspend aborted by a driver"),
    (Fault::FailedAllocations, "failed allocations"),
    (Fault::FullDisk, "full disk"),
    (Fault::ClockJump, "wall-clock jump"),
    (Fault::HalKilled, "HAL killed"),
    (Fault::ServiceManagerKilled, "service manager killed"),
    (Fault::PowerManagerKilled, "power manager killed"),
    (Fault::AllKilled, "all three killed"),
];

/// Rounds without a fault in each deck after the first.
const BLANKS: usize = 12;

impl Fault {
    pub fn kills(self) -> &'static [Service] {
        match self {
            Self::HalKilled => &[Service::Hal],
            Self::ServiceManagerKilled => &[Service::Manager],
            Self::PowerManagerKilled => &[Service::Power],
            Self::AllKilled => &Service::ALL,
            _ => &[],
        }
    }

    fn is_available(self) -> bool {
        self != Self::FailedAllocations || is_debug_kernel()
    }
}

#[derive(Default)]
pub struct Dealer {
    deck: Vec<Option<Fault>>,
    /// How often each has struck.
    struck: BTreeMap<Fault, u64>,
    dealt: BTreeMap<Fault, u64>,
}

impl Dealer {
    /// The fault for the next round. A daemon's death would hide a leak, so that has its season.
    pub fn deal(&mut self, random: &mut Rng, may_kill_daemons: bool) -> Option<Fault> {
        let all = NAMES.iter().map(|(fault, _)| *fault).filter(|fault| fault.is_available());
        let in_season = all.filter(|fault| may_kill_daemons || fault.kills().is_empty());
        let new: Vec<_> = in_season.clone().filter(|it| !self.dealt.contains_key(it)).collect();
        if self.deck.is_empty() {
            self.deck = in_season.map(Some).chain([None; BLANKS]).collect();
            random.shuffle(&mut self.deck);
        }
        let fault = random.choice(new).or_else(|| self.deck.pop().flatten())?;
        *self.dealt.entry(fault).or_default() += 1;
        Some(fault)
    }

    pub fn note_struck(&mut self, fault: Fault) {
        *self.struck.entry(fault).or_default() += 1;
    }

    pub fn total(&self) -> u64 {
        self.struck.values().sum()
    }

    /// The kinds that have yet to strike.
    pub fn missing(&self) -> Vec<Fault> {
        let all = NAMES.iter().map(|(fault, _)| *fault);
        all.filter(|fault| fault.is_available() && !self.struck.contains_key(fault)).collect()
    }
}

impl fmt::Display for Dealer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        NAMES.iter().try_for_each(|(fault, name)| match self.struck.get(fault) {
            _ if !fault.is_available() => {
                writeln!(out, "  {name}: unavailable on this kernel; use --kernel debug")
            }
            times => writeln!(out, "  {name}: {}", times.unwrap_or(&0)),
        })
    }
}
