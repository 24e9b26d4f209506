// SPDX-License-Identifier: GPL-2.0

//! Finds a source by name in constant time. The names stay with the sources.

use super::{extend_to, Id, List, Refusal, NONE};

/// A hash table of ids, chained. Only [`Self::make_room`] allocates.
pub(super) struct Index {
    seed: u64,
    /// The first id of each chain. The length is 0 or a power of two.
    buckets: List<Id>,
    links: List<Link>,
}

#[derive(Clone, Copy)]
struct Link {
    hash: u32,
    next: Id,
}

impl Index {
    /// A secret `seed` keeps chosen names from piling up in one chain.
    pub(super) fn new(seed: u64) -> Self {
        Self {
            seed,
            buckets: List::new(),
            links: List::new(),
        }
    }

    /// Prepares for `id`, and for `count` ids in all.
    pub(super) fn make_room(&mut self, id: Id, count: u32) -> Result<(), Refusal> {
        extend_to(&mut self.links, id, || Link {
            hash: 0,
            next: NONE,
        })?;
        let wanted = count
            .saturating_mul(2)
            .checked_next_power_of_two()
            .ok_or(Refusal::Full)?;
        if wanted as usize <= self.buckets.len() {
            return Ok(());
        }
        let mut buckets = List::new();
        extend_to(&mut buckets, wanted.saturating_sub(1), || NONE)?;
        for &first in core::mem::replace(&mut self.buckets, buckets).iter() {
            let mut id = first;
            while let Some(&link) = self.links.get(id as usize) {
                self.link(id, link.hash);
                id = link.next;
            }
        }
        Ok(())
    }

    /// Adds `id`, which must have room and not be here yet.
    pub(super) fn insert(&mut self, id: Id, name: &[u8]) {
        self.link(id, self.hash(name));
    }

    /// The first id that is filed like `name` and that `is_named` confirms.
    pub(super) fn find(&self, name: &[u8], is_named: impl Fn(Id) -> bool) -> Option<Id> {
        let hash = self.hash(name);
        let mut id = *self.buckets.get(self.bucket(hash))?;
        loop {
            let link = self.links.get(id as usize)?;
            if link.hash == hash && is_named(id) {
                return Some(id);
            }
            id = link.next;
        }
    }

    /// Removes `id`, if it is here.
    pub(super) fn remove(&mut self, id: Id) {
        let Some(&Link { hash, next }) = self.links.get(id as usize) else {
            return;
        };
        let bucket = self.bucket(hash);
        let mut place = self.buckets.get_mut(bucket);
        while let Some(current) = place {
            if *current == id {
                *current = next;
                return;
            }
            let onward = *current as usize;
            place = self.links.get_mut(onward).map(|link| &mut link.next);
        }
    }

    fn link(&mut self, id: Id, hash: u32) {
        let bucket = self.bucket(hash);
        if let (Some(first), Some(link)) = (
            self.buckets.get_mut(bucket),
            self.links.get_mut(id as usize),
        ) {
            *link = Link { hash, next: *first };
            *first = id;
        }
    }

    fn bucket(&self, hash: u32) -> usize {
        hash as usize & self.buckets.len().wrapping_sub(1)
    }

    /// Eight bytes a step, where the kernel's `jhash` and `siphash` would cost more than the
    /// rest of the look-up.
    fn hash(&self, name: &[u8]) -> u32 {
        let mix = |state: u64, word: u64| {
            let product = u128::from(state ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            product as u64 ^ (product >> 64) as u64
        };
        let (mut state, mut rest) = (self.seed, name);
        while let Some((word, after)) = rest.split_first_chunk() {
            (state, rest) = (mix(state, u64::from_ne_bytes(*word)), after);
        }
        let tail = match name.last_chunk() {
            Some(word) => u64::from_ne_bytes(*word),
            None => rest
                .iter()
                .fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        mix(mix(state, tail), self.seed) as u32
    }
}
