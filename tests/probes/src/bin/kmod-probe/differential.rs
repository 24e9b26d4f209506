//! Sends the same operations to the C driver and to the module, and compares every answer.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use anyhow::{ensure, Context, Result};
use nix::unistd::{seteuid, Uid};
use wakelock_kernel::{Kernel, Layer, Source};

use crate::random::Random;

const LOCK: usize = 0;
const UNLOCK: usize = 1;

const GAPS: [&[u8]; 12] =
    [b" ", b" ", b" ", b"\t", b"\n", b"\r", b"\x0B", b"\x0C", b"\xA0", b"\x85", b"\0", b" \n "];
const SIGNS: [&[u8]; 10] = [b"", b"", b"", b"", b"", b"+", b"-", b"++", b"000", b"0x"];
const ENDS: [&[u8]; 12] =
    [b"", b"", b"", b"\n", b"\n", b"\n", b"\n\n", b" ", b"\r\n", b"\0x", b"\n\0", b"\nx"];
/// Each ends at once or outlasts the run, so that no answer depends on timing.
const NUMBERS: [&str; 12] = [
    "",
    "0",
    "3600000000000",
    "7200000000001",
    "2147483648000000",
    "4294967295000000",
    "4294967295000001",
    "4298567296000000",
    "18446744073708551616",
    "18446744073709551615",
    "18446744073709551616",
    "99999999999999999999999999",
];

/// `wake_lock` and `wake_unlock`, of the C driver and of the module.
struct Pair {
    nodes: [[File; 2]; 2],
    outcomes: BTreeMap<Option<i32>, usize>,
    longest_listing: usize,
}

impl Pair {
    fn open() -> Result<Self> {
        let node = |dir, name| File::options().read(true).write(true).open(format!("{dir}/{name}"));
        let both = |name| anyhow::Ok([node("/sys/power", name)?, node(crate::OURS, name)?]);
        let nodes = [both("wake_lock")?, both("wake_unlock")?];
        Ok(Self { nodes, outcomes: BTreeMap::new(), longest_listing: 0 })
    }

    fn write(&mut self, node: usize, bytes: &[u8]) -> Result<()> {
        let [c, ours] = self.nodes[node]
            .each_ref()
            .map(|file| file.write_at(bytes, 0).map_err(|error| error.raw_os_error()));
        ensure!(
            c == ours,
            "difference: \"{}\" gave {c:?} in C, {ours:?} here",
            bytes.escape_ascii()
        );
        *self.outcomes.entry(c.err().flatten()).or_default() += 1;
        Ok(())
    }

    fn listings(&self, node: usize) -> Result<[Vec<u8>; 2]> {
        let [c, ours] = self.nodes[node].each_ref().map(|file| {
            let mut text = vec![0; 8192];
            file.read_at(&mut text, 0).map(|length| text[..length].to_vec())
        });
        Ok([c?, ours?])
    }

    fn compare_listings(&mut self) -> Result<()> {
        for node in [LOCK, UNLOCK] {
            let [c, ours] = self.listings(node)?;
            ensure!(
                c == ours,
                "difference in a listing:\n{}\n{}",
                c.escape_ascii(),
                ours.escape_ascii()
            );
            self.longest_listing = self.longest_listing.max(c.len());
        }
        Ok(())
    }

    /// A short timeout on a held lock ends it, in both.
    fn expire(&mut self) -> Result<()> {
        self.write(LOCK, b"!brief")?;
        self.write(LOCK, b"!brief 1")?;
        while self.listings(LOCK)?.iter().any(|text| text.starts_with(b"!brief")) {
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(())
    }
}

pub fn run(seed: u64, steps: usize) -> Result<()> {
    let (mut pair, mut random) = (Pair::open()?, Random::new(seed));
    for step in 0..steps {
        operate(&mut pair, &mut random, step)
            .with_context(|| format!("seed {seed}, step {step}"))?;
    }
    for source in compare_sources()? {
        pair.write(UNLOCK, &source.name)?;
    }
    // One name, on both sides of the lengths at which a listing and a write are cut.
    for length in 4091..4100 {
        let name = vec![b'"'; length];
        for node in [LOCK, UNLOCK] {
            pair.write(node, &name)?;
            pair.compare_listings()?;
        }
    }
    let count = |errno| pair.outcomes.get(&errno).copied().unwrap_or(0);
    let counts = [None, Some(libc::EINVAL), Some(libc::EPERM)].map(count);
    ensure!(counts.iter().all(|&count| count > steps / 100), "a lopsided run: {counts:?}");
    println!("no difference; longest listing {}", pair.longest_listing);
    Ok(())
}

fn operate(pair: &mut Pair, random: &mut Random, step: usize) -> Result<()> {
    let node = random.pick(&[LOCK, LOCK, UNLOCK]);
    // Few names at first, so that whole listings are compared before they pass a page.
    let mut request = name(random, 4 + step / 6);
    if random.below(if node == LOCK { 2 } else { 8 }) == 0 {
        request.extend(
            [random.pick(&GAPS), random.pick(&SIGNS), random.pick(&NUMBERS).as_bytes()].concat(),
        );
    }
    request.extend(random.pick(&ENDS));
    match random.below(100) {
        0 => pair.expire()?,
        1..=3 => pair.write(node, &[random.pick(&GAPS), &request].concat())?,
        4..=5 => pair.write(node, random.pick(&ENDS))?,
        6..=8 => {
            // This drops the capabilities, and keeps the open files.
            seteuid(Uid::from_raw(65534))?;
            pair.write(node, &request)?;
            seteuid(Uid::from_raw(0))?;
        }
        _ => pair.write(node, &request)?,
    }
    if step < 500 || step.is_multiple_of(10) {
        pair.compare_listings()?;
    }
    if step % 500 == 499 {
        compare_sources()?;
    }
    Ok(())
}

/// One of `choices` names: any bytes at all, or a prefix of other names.
fn name(random: &mut Random, choices: usize) -> Vec<u8> {
    let number = random.below(choices);
    let mut spelling = Random::new(number as u64 / 3);
    let letter = |_| match spelling.below(256) as u8 {
        // Digits after white space would be a timeout, and "!" would sort before `expire`'s name.
        b'0'..=b'9' | b'!' => b'a',
        0..=b' ' if spelling.below(4) != 0 => b'b',
        byte => byte,
    };
    let mut name: Vec<u8> = (0..[1, 8, 21][number % 3]).map(letter).collect();
    name[0] = name[0].max(b'#');
    name
}

/// Compares what listings do not show, counts and timeouts, and returns the module's sources.
fn compare_sources() -> Result<Vec<Source>> {
    let (ours, others): (Vec<_>, Vec<_>) = Kernel::system()
        .module_snapshot()?
        .sources
        .into_iter()
        .partition(|source| source.layer == Layer::Sysfs);
    let others: BTreeMap<_, _> = others.iter().map(|source| (&source.name, source)).collect();
    let facts = |source: &Source| {
        let hours_left = source.expires_in.map(|left| (left.as_secs() + 1800) / 3600);
        // A timeout of centuries may straddle the rounding.
        let hours_left = hours_left.map(|hours| hours.min(100));
        (source.active, source.active_count, source.event_count, source.expire_count, hours_left)
    };
    for source in &ours {
        let (c, here) = (others.get(&source.name).map(|c| facts(c)), facts(source));
        ensure!(
            c == Some(here),
            "difference: {:?} is {c:?} in C, {here:?} here",
            source.name_lossy()
        );
    }
    Ok(ours)
}
