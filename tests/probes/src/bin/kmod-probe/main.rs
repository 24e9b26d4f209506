//! Drives the kernel module from inside a guest. Each command fails on the first wrong answer.

mod accounting;
mod collection;
mod differential;
mod faults;
mod load;
mod random;
mod readers;

use anyhow::{bail, Result};

/// The module's nodes, on every kernel.
const OURS: &str = "/sys/kernel/wakelock";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["differential", seed, steps] => differential::run(seed.parse()?, steps.parse()?),
        ["agree"] => accounting::agree_with_sys_class(),
        ["flood", names, "held"] => load::flood(names.parse()?, false),
        ["flood", names, "released"] => load::flood(names.parse()?, true),
        ["stress", rounds] => load::stress(rounds.parse()?, false),
        ["stress", rounds, "with-faults"] => load::stress(rounds.parse()?, true),
        ["collect"] => collection::count_failed_suspends(),
        ["read-for-ever"] => readers::read_for_ever(),
        ["stalls"] => readers::count_stalls(),
        ["pinned"] => readers::measure_pinned_memory(),
        ["text"] => readers::check_text(),
        ["fail-allocations"] => faults::fail_each_allocation(),
        _ => bail!("unknown command {arguments:?}"),
    }
}
