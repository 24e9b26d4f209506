//! A library with an item of each kind, in which the tests plant changes.

pub const LIMIT: u32 = 1;

pub type Millis = u64;

#[derive(Clone)]
pub struct Row {
    pub name: String,
}

#[non_exhaustive]
pub struct Report {
    pub count: u32,
}

pub struct Client {
    id: u32,
}

impl Client {
    pub const fn new() -> Self {
        Self { id: 0 }
    }

    pub fn hold(&self, _name: &str) -> &u32 {
        &self.id
    }
}

pub enum Phase {
    Off,
    Waiting(u32),
}

#[non_exhaustive]
pub enum Error {
    Refused,
}

pub trait Mirror {
    fn hold(&mut self, name: &str);
}

pub fn report<T: Into<u64>>(_value: T) {}
