//! The statistics table: a row for each name in each process.
//!
//! Taking and releasing cost the same however many rows there are, and allocate only for a new row.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Duration;

use log::Level;

use crate::limits::{INACTIVE_ROWS, LOCKS_PER_PROCESS};
use crate::notes::Notes;
use crate::{Caller, Client, Refusal};

/// A command name is read again after this long, as the process may have called `exec` or ended.
const COMMAND_LIFE: Duration = Duration::from_secs(1);

/// A row's place. It stays valid for as long as the row is held.
pub(crate) type Slot = u32;

/// Nanoseconds, at half the size of a `Duration`.
pub(crate) type Nanos = u64;

pub(crate) fn nanos(time: Duration) -> Nanos {
    time.as_nanos().try_into().unwrap_or(Nanos::MAX)
}

pub(crate) struct Row {
    pub(crate) name: Arc<str>,
    pub(crate) client: Arc<Client>,
    pub(crate) held: u32,
    /// How many of `held` have outlasted their cap.
    pub(crate) over_cap: u32,
    /// The index of the cap rule for this name.
    pub(crate) rule: Option<u32>,
    pub(crate) taken: u64,
    /// The start of the present hold, or the end of the last.
    pub(crate) since: Nanos,
    /// Over finished holds.
    pub(crate) total: Nanos,
    /// Over finished holds.
    pub(crate) longest: Nanos,
    /// Rises with each acquire and release in the table.
    pub(crate) touched: u64,
}

struct Process {
    client: Arc<Client>,
    command_read: Duration,
    held: usize,
    warned: bool,
    rows: HashMap<Arc<str>, Slot>,
}

#[derive(Default)]
pub(crate) struct Table {
    rows: Vec<Option<Row>>,
    free: Vec<Slot>,
    /// Those that have a row.
    processes: BTreeMap<Caller, Process>,
    /// By `Row::touched`. Only these can be evicted.
    inactive: BTreeMap<u64, Slot>,
    touches: u64,
}

impl Table {
    /// `client` is the caller as just looked up. Without it, the result is `None` if the table does
    /// not know the caller, or has known it for too long.
    pub(crate) fn acquire(
        &mut self,
        caller: Caller,
        name: &str,
        now: Duration,
        client: Option<Arc<Client>>,
        notes: &mut Notes,
        find_rule: impl FnOnce() -> Option<u32>,
    ) -> Result<Option<Slot>, Refusal> {
        let process = match (self.processes.entry(caller), client) {
            (Entry::Occupied(known), client) => {
                let process = known.into_mut();
                match client {
                    Some(client) => (process.client, process.command_read) = (client, now),
                    None if now.saturating_sub(process.command_read) < COMMAND_LIFE => {}
                    None => return Ok(None),
                }
                process
            }
            (Entry::Vacant(place), Some(client)) => place.insert(Process {
                client,
                command_read: now,
                held: 0,
                warned: false,
                rows: HashMap::new(),
            }),
            (Entry::Vacant(_), None) => return Ok(None),
        };
        process.admit(notes)?;
        let slot = process.rows.get(name).copied().unwrap_or_else(|| {
            let slot = self.free.pop().unwrap_or_else(|| {
                self.rows.push(None);
                (self.rows.len() - 1) as Slot
            });
            let row = Row::new(name.into(), Arc::clone(&process.client), find_rule());
            process.rows.insert(Arc::clone(&row.name), slot);
            self.rows[slot as usize] = Some(row);
            slot
        });
        let row = live(&mut self.rows, slot);
        if row.held == 0 {
            self.inactive.remove(&row.touched);
            row.since = nanos(now);
            row.client = Arc::clone(&process.client);
        }
        self.touches += 1;
        row.touched = self.touches;
        row.held += 1;
        row.taken += 1;
        Ok(Some(slot))
    }

    pub(crate) fn release(&mut self, slot: Slot, now: Duration) {
        let row = live(&mut self.rows, slot);
        if let Some(process) = self.processes.get_mut(&row.client.caller) {
            process.held -= 1;
            process.warned &= process.held > 0;
        }
        self.touches += 1;
        row.touched = self.touches;
        if row.held == 1 {
            let length = row.present_hold(now);
            row.total += length;
            row.longest = row.longest.max(length);
            row.since = nanos(now);
            self.inactive.insert(row.touched, slot);
        }
        row.held -= 1;
        if self.inactive.len() > INACTIVE_ROWS {
            self.evict_oldest();
        }
    }

    fn evict_oldest(&mut self) {
        let Some((_, slot)) = self.inactive.pop_first() else { return };
        let Some(row) = self.rows[slot as usize].take() else { return };
        self.free.push(slot);
        let Some(process) = self.processes.get_mut(&row.client.caller) else { return };
        process.rows.remove(&row.name);
        if process.rows.is_empty() {
            self.processes.remove(&row.client.caller);
        } else if process.rows.len() < process.rows.capacity() / 8 {
            process.rows.shrink_to_fit();
        }
    }

    pub(crate) fn row(&mut self, slot: Slot) -> &mut Row {
        live(&mut self.rows, slot)
    }

    pub(crate) fn rows_from(&self, first: Slot) -> impl Iterator<Item = (Slot, &Row)> {
        let slots = (0..).zip(&self.rows).skip(first as usize);
        slots.filter_map(|(slot, row)| Some((slot, row.as_ref()?)))
    }
}

fn live(rows: &mut [Option<Row>], slot: Slot) -> &mut Row {
    rows[slot as usize].as_mut().expect("a held row is never evicted")
}

impl Process {
    fn admit(&mut self, notes: &mut Notes) -> Result<(), Refusal> {
        if self.held >= LOCKS_PER_PROCESS {
            if !std::mem::replace(&mut self.warned, true) {
                let client = &self.client;
                notes.add(
                    Level::Warn,
                    format_args!("{client} holds {LOCKS_PER_PROCESS} locks; refusing more"),
                );
            }
            return Err(Refusal::Limit {
                pid: self.client.caller.pid,
                what: "wake locks",
                limit: LOCKS_PER_PROCESS,
                fix: "release some first",
            });
        }
        self.held += 1;
        Ok(())
    }
}

impl Row {
    fn new(name: Arc<str>, client: Arc<Client>, rule: Option<u32>) -> Self {
        let (taken, since, total, longest, touched) = Default::default();
        Self { name, client, held: 0, over_cap: 0, rule, taken, since, total, longest, touched }
    }

    /// How long the row has been held without a break.
    pub(crate) fn present_hold(&self, now: Duration) -> Nanos {
        if self.held == 0 {
            0
        } else {
            nanos(now).saturating_sub(self.since)
        }
    }
}
