// SPDX-License-Identifier: GPL-2.0

//! One lock: a wakeup source, and the label that tells readers whose it is.

use kernel::prelude::*;
use kernel::sync::Arc;

use crate::logic::locks::{Layer, Source};
use crate::logic::syntax::Hold;
use crate::logic::{Id, Refusal};
use crate::registry::{Label, Registry};
use crate::sys::process::{escape_comm, Process};
use crate::sys::wakeup::WakeupSource;
use crate::sys::{self, parameters};

pub(crate) struct Lock {
    source: WakeupSource,
    layer: Layer,
    /// The same as in the label, so that taking the lock again need not touch the registry.
    owner: Option<Process>,
    registry: Arc<Registry>,
}

impl Lock {
    /// It has no label until [`Source::show`].
    pub(crate) fn register(
        registry: &Arc<Registry>,
        layer: Layer,
        name: &[u8],
    ) -> Result<Self, Refusal> {
        Ok(Self {
            source: WakeupSource::register(name).map_err(|_| Refusal::NoMemory)?,
            layer,
            owner: None,
            registry: registry.clone(),
        })
    }

    #[cold]
    fn change_owner(&mut self) {
        self.owner = Some(Process::current());
        self.set_label(Label::Lock(self.layer, self.owner.clone()));
    }

    fn set_label(&self, label: Label) {
        self.registry.set_label(self.source.view(), label);
    }

    #[cold]
    fn log_request(&self, hold: Option<Hold>) {
        let name = self.name().escape_ascii();
        let caller = Process::current();
        let (comm, pid) = (escape_comm(caller.comm()), caller.pid().unwrap_or(0));
        match hold {
            Some(Hold::UntilReleased) => log!(pr_info, "lock \"{name}\" by {comm}[{pid}]"),
            Some(Hold::Millis(ms)) => log!(pr_info, "lock \"{name}\" for {ms} ms by {comm}[{pid}]"),
            None => log!(pr_info, "unlock \"{name}\" by {comm}[{pid}]"),
        }
    }
}

impl Source for Lock {
    fn id(&self) -> Id {
        self.source.view().id()
    }

    fn name(&self) -> &[u8] {
        self.source.name()
    }

    fn hold(&mut self, hold: Hold) {
        // The owner comes first, so that a reader who finds the lock held also finds who took it.
        if !self.owner.as_ref().is_some_and(Process::is_current) {
            self.change_owner();
        }
        match hold {
            Hold::UntilReleased => self.source.stay_awake(),
            Hold::Millis(ms) => self.source.stay_awake_for(ms),
        }
        if parameters::debug() {
            self.log_request(Some(hold));
        }
    }

    fn release(&mut self) {
        self.source.relax();
        if parameters::debug() {
            self.log_request(None);
        }
    }

    fn is_active(&self) -> bool {
        self.source.view().is_active()
    }

    fn idle_seconds(&self) -> u64 {
        sys::now_ns().saturating_sub(self.source.view().counters().last_change) / 1_000_000_000
    }

    fn show(&mut self) -> Result<(), Refusal> {
        let room = self.registry.make_room(self.id());
        room.map_err(|_| Refusal::NoMemory)?;
        self.set_label(Label::Lock(self.layer, None));
        Ok(())
    }

    fn hide(&mut self) {
        self.set_label(Label::Forgotten);
    }
}

impl Drop for Lock {
    /// The label goes before the source, whose id may be a driver's from then on.
    fn drop(&mut self) {
        self.source.relax();
        self.set_label(Label::Foreign);
    }
}
