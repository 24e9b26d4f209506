// SPDX-License-Identifier: GPL-2.0

//! A sort for a kernel stack. `core`'s recurses, and has a path that panics.

pub(super) fn heap_sort<T: Ord>(items: &mut [T]) {
    for parent in (0..items.len() / 2).rev() {
        sink(items, parent);
    }
    let mut heap = items;
    while let [rest @ .., last] = heap {
        if let Some(greatest) = rest.first_mut() {
            core::mem::swap(greatest, last);
        }
        sink(rest, 0);
        heap = rest;
    }
}

/// Moves the item at `parent` down until neither of its children is greater.
fn sink<T: Ord>(heap: &mut [T], mut parent: usize) {
    loop {
        let left = parent.saturating_mul(2).saturating_add(1);
        let right = left.saturating_add(1);
        // A child that is not there is `None`, and so the lesser.
        let child = if heap.get(right) > heap.get(left) {
            right
        } else {
            left
        };
        if heap.get(child) <= heap.get(parent) {
            return;
        }
        if let Some([above, .., below]) = heap.get_mut(parent..=child) {
            core::mem::swap(above, below);
        }
        parent = child;
    }
}
