//! Which locks block suspend: the table, less what caps have ended.

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::sync::Arc;
use std::time::Duration;

use log::Level;

use crate::notes::Notes;
use crate::table::{nanos, Nanos, Row, Slot, Table};
use crate::{Caller, CapRule, Client, Refusal};

/// One held lock. Give it back to [`Hal::release`](crate::Hal::release); dropping it leaks the lock.
#[derive(Debug)]
#[must_use]
pub struct Hold {
    slot: Slot,
    /// When its cap ends. No two waiting locks share a time, so this is its key in `timers` too.
    cap_ends: Option<NonZeroU64>,
}

/// One name in one process, at one moment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LockRow {
    /// The name, shortened if it was too long.
    pub name: Arc<str>,
    /// The holder.
    pub client: Arc<Client>,
    /// Locks held now.
    pub held: u32,
    /// Acquires so far.
    pub taken: u64,
    /// How long the row has been held without a break.
    pub active: Duration,
    /// Time during which at least one of its locks was held.
    pub total: Duration,
    /// The longest unbroken hold.
    pub longest: Duration,
    /// The last release or, as Android has it for a held row, now.
    pub last_change: Duration,
    /// The cap on this name.
    pub cap: Option<Arc<CapRule>>,
    /// Whether every held lock has outlasted the cap.
    pub cap_exceeded: bool,
}

/// An acquire or a release, for those who are told of it.
pub(crate) struct Change {
    pub(crate) name: Arc<str>,
    /// Its row began, or ceased, to block suspend.
    pub(crate) is_edge: bool,
}

pub(crate) struct Locks {
    table: Table,
    pub(crate) rules: Vec<Arc<CapRule>>,
    timers: BTreeMap<Nanos, Slot>,
    /// Held locks that no cap has ended.
    pub(crate) blocking: u64,
}

impl Locks {
    pub(crate) fn new(rules: Vec<CapRule>) -> Self {
        let rules = rules.into_iter().map(Arc::new).collect();
        Self { table: Table::default(), rules, timers: BTreeMap::new(), blocking: 0 }
    }

    /// `None` asks for another call, with `client`.
    pub(crate) fn acquire(
        &mut self,
        caller: Caller,
        name: &str,
        now: Duration,
        client: Option<Arc<Client>>,
        notes: &mut Notes,
    ) -> Result<Option<(Hold, Change)>, Refusal> {
        let find_rule = || Some((0..).zip(&self.rules).find(|(_, rule)| rule.applies_to(name))?.0);
        let Some(slot) = self.table.acquire(caller, name, now, client, notes, find_rule)? else {
            return Ok(None);
        };
        let row = self.table.row(slot);
        let (client, held) = (&row.client, row.held);
        notes.add(Level::Debug, format_args!("acquire {name:?} for {client}; it holds {held}"));
        self.blocking += 1;
        let is_edge = blocking_in(row, &self.rules) == 1;
        let cap_ends = rule_of(row, &self.rules).and_then(|rule| {
            // Half the range leaves room to look for a free key.
            let earliest = nanos(now.saturating_add(rule.limit)).clamp(1, Nanos::MAX / 2);
            let end = (earliest..Nanos::MAX).find(|end| !self.timers.contains_key(end))?;
            self.timers.insert(end, slot);
            NonZeroU64::new(end)
        });
        Ok(Some((Hold { slot, cap_ends }, Change { name: Arc::clone(&row.name), is_edge })))
    }

    /// Whether this lock's cap is the next to end.
    pub(crate) fn ends_first(&self, hold: &Hold) -> bool {
        hold.cap_ends.is_some_and(|end| self.timers.keys().next() == Some(&end.get()))
    }

    pub(crate) fn holder_of(&mut self, hold: &Hold) -> Caller {
        self.table.row(hold.slot).client.caller
    }

    pub(crate) fn release(&mut self, hold: Hold, now: Duration, notes: &mut Notes) -> Change {
        let row = self.table.row(hold.slot);
        let (name, client, held) = (Arc::clone(&row.name), &row.client, row.held - 1);
        notes.add(Level::Debug, format_args!("release {name:?} for {client}; it holds {held}"));
        let over_cap = hold.cap_ends.is_some_and(|end| self.timers.remove(&end.get()).is_none());
        let blocked = !over_cap || rule_of(row, &self.rules).is_some_and(|rule| rule.dry_run);
        let is_edge = blocked && blocking_in(row, &self.rules) == 1;
        self.blocking -= u64::from(blocked);
        row.over_cap -= u32::from(over_cap);
        self.table.release(hold.slot, now);
        Change { name, is_edge }
    }

    /// When the next cap runs out.
    pub(crate) fn next_expiry(&self) -> Option<Duration> {
        self.timers.keys().next().map(|&end| Duration::from_nanos(end + 1))
    }

    /// Applies the caps that have run out, and names the rows that ceased to block.
    pub(crate) fn expire(&mut self, now: Duration, notes: &mut Notes) -> Vec<Arc<str>> {
        let mut ended = Vec::new();
        // Strictly in the past, so that no new lock is given the key of one that has expired.
        while let Some(timer) = self.timers.first_entry().filter(|timer| *timer.key() < nanos(now))
        {
            let row = self.table.row(timer.remove());
            row.over_cap += 1;
            let Some(rule) = rule_of(row, &self.rules) else { continue };
            if row.over_cap == 1 {
                let effect =
                    if rule.dry_run { "dry run: it still blocks" } else { "it no longer blocks" };
                notes.add(
                    Level::Warn,
                    format_args!(
                        "{} has held {:?} beyond the {:?} cap on {:?}; {effect} suspend",
                        row.client, row.name, rule.limit, rule.pattern
                    ),
                );
            }
            if !rule.dry_run {
                self.blocking -= 1;
                if blocking_in(row, &self.rules) == 0 {
                    ended.push(Arc::clone(&row.name));
                }
            }
        }
        ended
    }

    /// Every row, latest acquire or release first.
    pub(crate) fn rows(&self, now: Duration) -> Vec<LockRow> {
        let mut rows: Vec<_> = self.table.rows_from(0).map(|(_, row)| row).collect();
        rows.sort_unstable_by_key(|row| std::cmp::Reverse(row.touched));
        rows.into_iter().map(|row| self.describe(row, now)).collect()
    }

    pub(crate) fn rows_from(
        &self,
        first: Slot,
        now: Duration,
    ) -> impl Iterator<Item = (Slot, LockRow)> + '_ {
        self.table.rows_from(first).map(move |(slot, row)| (slot, self.describe(row, now)))
    }

    fn describe(&self, row: &Row, now: Duration) -> LockRow {
        let active = row.present_hold(now);
        LockRow {
            name: Arc::clone(&row.name),
            client: Arc::clone(&row.client),
            held: row.held,
            taken: row.taken,
            active: Duration::from_nanos(active),
            total: Duration::from_nanos(row.total + active),
            longest: Duration::from_nanos(row.longest.max(active)),
            last_change: Duration::from_nanos(row.since + active),
            cap: rule_of(row, &self.rules).cloned(),
            cap_exceeded: row.held > 0 && row.over_cap == row.held,
        }
    }
}

fn rule_of<'a>(row: &Row, rules: &'a [Arc<CapRule>]) -> Option<&'a Arc<CapRule>> {
    rules.get(row.rule? as usize)
}

fn blocking_in(row: &Row, rules: &[Arc<CapRule>]) -> u32 {
    match rule_of(row, rules) {
        Some(rule) if !rule.dry_run => row.held - row.over_cap,
        _ => row.held,
    }
}
