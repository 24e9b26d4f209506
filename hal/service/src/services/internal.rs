//! `suspend_control_internal`: control, statistics and the dump.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::Arc;

use suspend_binder::aidl::{ISuspendControlServiceInternal, SuspendInfo, WakeLockInfo, WakeupInfo};
use suspend_binder::{impl_interface_with_dump, AnyBinder, Dump, Result};

use super::Service;
use crate::{dump, stats};

/// A dump occupies a Binder thread for as long as its reader dawdles. The rest are for locks.
const MOST_DUMPS: usize = 4;

pub(super) struct Internal {
    service: Arc<Service>,
    dumps: AtomicUsize,
}

impl Internal {
    pub(super) fn new(service: Arc<Service>) -> Self {
        Self { service, dumps: AtomicUsize::new(0) }
    }

    fn dump_text(&self, args: &[String]) -> String {
        let Some(on) = dump::debug_switch(args) else { return dump::text(&self.service, args) };
        match self.service.set_debug_logging(on) {
            Ok(()) => format!("Debug logging is {}.\n", if on { "on" } else { "off" }),
            Err(_) => "Only root and the service's own user may switch debug logging.\n".into(),
        }
    }
}

impl_interface_with_dump!(Internal);

impl Dump for Internal {
    fn dump(&self, out: &mut dyn Write, args: &[String]) -> io::Result<()> {
        let result = if self.dumps.fetch_add(1, Ordering::Relaxed) < MOST_DUMPS {
            out.write_all(self.dump_text(args).as_bytes())
        } else {
            log::warn!("refusing a dump: {MOST_DUMPS} others are still waiting for their readers");
            Err(nix::errno::Errno::EBUSY.into())
        };
        self.dumps.fetch_sub(1, Ordering::Relaxed);
        match result {
            // As after `| head`. Binder would report this errno as our death.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            other => other,
        }
    }
}

impl ISuspendControlServiceInternal for Internal {
    fn enableAutosuspend(&self, token: &AnyBinder) -> Result<bool> {
        let turned_on = self.service.add_token(self.service.access.controller()?, token)?;
        self.service.hal.platform().release_zygote_lock();
        Ok(turned_on)
    }

    fn forceSuspend(&self) -> Result<bool> {
        let caller = self.service.access.controller()?;
        log::info!("pid {} forces a suspend", caller.pid);
        let error = match self.service.hal.force_suspend() {
            Ok(outcome) => outcome.error,
            Err(refusal) => Some(refusal.to_string()),
        };
        Ok(error.inspect(|error| log::warn!("the forced suspend failed: {error}")).is_none())
    }

    fn getWakeLockStats(&self) -> Result<Vec<WakeLockInfo>> {
        let mut rows = stats::lock_rows(&self.service);
        stats::shed_to_fit(&mut rows);
        Ok(rows)
    }

    /// Fields outside the mask are undefined, so they may as well be right.
    #[cfg(not(without_stats_filter))]
    fn getWakeLockStatsFiltered(&self, _mask: i32) -> Result<Vec<WakeLockInfo>> {
        self.getWakeLockStats()
    }

    fn getWakeupStats(&self) -> Result<Vec<WakeupInfo>> {
        Ok(stats::wakeup_rows(self.service.hal.wakeups()))
    }

    fn getSuspendStats(&self) -> Result<SuspendInfo> {
        Ok(stats::suspend_info(&self.service.hal.totals()))
    }
}
