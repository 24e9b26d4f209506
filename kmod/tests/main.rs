// SPDX-License-Identifier: GPL-2.0

//! Runs the module's own `logic` files on the host, in a world that the tests control.

mod installer;
mod locks;
mod syntax;
mod timeouts;
mod world;

#[path = ".."]
mod module {
    pub(crate) mod logic;
}

/// What `logic` expects of the crate around it.
mod sys {
    pub(crate) use crate::world::{self as memory, name_hash};
}

use module::logic;
use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
