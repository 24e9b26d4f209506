//! Listings that give names to numbers: processes, packages and interrupts.
//!
//! They say nothing about suspend by themselves, so they claim no line.

use super::fields::{self, is_integer, leading};
use super::{limits, Claim};
use crate::model::Interrupt;
use std::collections::BTreeMap;

#[derive(Default)]
pub(super) struct Listings {
    pid_column: Option<usize>,
    tid_column: Option<usize>,
    package: Option<String>,
    in_interrupts: bool,
    pub processes: BTreeMap<u32, String>,
    pub packages: BTreeMap<u32, String>,
    pub interrupts: BTreeMap<u32, Interrupt>,
}

impl Listings {
    /// A line of `ps`, with or without threads.
    pub fn process(&mut self, line: &str) -> Claim {
        let words: Vec<_> = line.split_whitespace().collect();
        let position = |title| words.iter().position(|word| *word == title);
        if let Some(pid_column) = position("PID") {
            (self.pid_column, self.tid_column) = (Some(pid_column), position("TID"));
            return Claim::NotMine;
        }
        let number = |column: Option<usize>| words.get(column?)?.parse::<u32>().ok();
        if let (Some(pid), Some(name)) = (number(self.pid_column), words.last()) {
            let is_main_thread = number(self.tid_column).unwrap_or(pid) == pid;
            if is_main_thread && self.processes.len() < limits::ROWS {
                self.processes.entry(pid).or_insert_with(|| fields::name(name));
            }
        }
        Claim::NotMine
    }

    /// A line of `dumpsys package`, or of `pm list packages -U`.
    pub fn package(&mut self, line: &str) -> Claim {
        let line = line.trim_start();
        let mut uid = ["userId=", "appId="].iter().find_map(|key| line.strip_prefix(key));
        if let Some((name, _)) = line.strip_prefix("Package [").and_then(|l| l.split_once(']')) {
            self.package = Some(fields::name(name));
        } else if let Some((name, id)) =
            line.strip_prefix("package:").and_then(|l| l.split_once(" uid:"))
        {
            (self.package, uid) = (Some(fields::name(name)), Some(id));
        }
        if let Some(uid) = uid.and_then(leading).filter(|_| self.packages.len() < limits::ROWS) {
            if let Some(package) = self.package.take() {
                // A shared uid names no one package.
                let shared = |known: &mut String| {
                    if *known != package {
                        known.clear();
                    }
                };
                self.packages.entry(uid).and_modify(shared).or_insert(package);
            }
        }
        Claim::NotMine
    }

    /// A line of `/proc/interrupts`.
    pub fn interrupt(&mut self, line: &str) -> Claim {
        if line.trim_start().starts_with("CPU0") || line.ends_with("/proc/interrupts") {
            self.in_interrupts = true;
        } else if self.in_interrupts && self.interrupts.len() < limits::ROWS {
            self.interrupts.extend(interrupt(line));
        }
        Claim::NotMine
    }
}

/// Reads `NUMBER: COUNTS… CHIP [HARDWARE-NUMBER] [TRIGGER] HANDLERS`.
pub fn interrupt(line: &str) -> Option<(u32, Interrupt)> {
    let (number, rest) = line.split_once(':')?;
    let number = number.trim().parse().ok()?;
    let is_wiring = |word: &&str| {
        is_integer(word)
            || matches!(*word, "Edge" | "Level")
            || ["-edge", "-level", "-fasteoi"].iter().any(|trigger| word.ends_with(trigger))
    };
    let words = rest.split_whitespace().skip_while(|word| is_integer(word)).skip(1);
    let name = words.skip_while(is_wiring).collect::<Vec<_>>().join(" ");
    Some((number, Interrupt { name: fields::name(&name), wakeup_switch: None }))
}
