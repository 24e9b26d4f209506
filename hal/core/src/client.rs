//! Who is calling, and why a caller may be refused.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// A calling process, as the Binder driver names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Caller {
    /// Its process id.
    pub pid: i32,
    /// Its effective user id.
    pub uid: u32,
}

/// A caller with the name that people know it by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Client {
    /// The process.
    pub caller: Caller,
    /// Its command name; empty if that is not known.
    pub command: String,
}

impl fmt::Display for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let command = if self.command.is_empty() { "a client" } else { &self.command };
        write!(f, "{command} (pid {}, uid {})", self.caller.pid, self.caller.uid)
    }
}

/// Stands for one of a client's Binder objects: a token or a callback.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ObjectId(pub u64);

/// A living client that has kept the service waiting, or has missed events.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SlowClient {
    /// Who.
    pub client: Arc<Client>,
    /// The method that it was slow to answer.
    pub call: &'static str,
    /// How long the present call has been waiting.
    pub stuck: Duration,
    /// Events lost because its queue was full, or it was frozen.
    pub dropped: u64,
}

/// Why a request was not granted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// The caller has all that one process may have.
    #[error("process {pid} already has {limit} {what}, the limit for one process; {fix}")]
    Limit {
        /// The caller.
        pid: i32,
        /// What it has too many of.
        what: &'static str,
        /// How many it may have.
        limit: usize,
        /// What to do.
        fix: &'static str,
    },
    /// The kernel cannot be suspended.
    #[error("this system cannot suspend: {0}")]
    Unsupported(String),
}
