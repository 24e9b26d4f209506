//! What can go wrong.

use std::time::Duration;

use suspend_binder::Exception;

/// Why a call failed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no power manager to talk to.
    #[error("cannot reach the power manager: {0}")]
    Unavailable(String),
    /// The caller lacks a permission.
    #[error("{0}")]
    Denied(String),
    /// An argument is wrong, or a limit has been reached.
    #[error("{0}")]
    Refused(String),
    /// A counted lock was released more often than it was acquired.
    #[error(
        "the wake lock {0:?} was released more often than it was acquired; match each release \
         with an acquire, or make the lock uncounted"
    )]
    UnderLocked(String),
    /// The power manager did not answer.
    #[error("the power manager did not answer within {0:?}")]
    TimedOut(Duration),
    /// Anything else.
    #[error("the call to the power manager failed: {0}")]
    Failed(String),
}

impl From<suspend_binder::Error> for Error {
    fn from(error: suspend_binder::Error) -> Self {
        match error {
            suspend_binder::Error::NotFound { .. } => {
                Self::Unavailable("start power-manager".into())
            }
            suspend_binder::Error::Forked => Self::Failed(error.to_string()),
            other => Self::Unavailable(other.to_string()),
        }
    }
}

impl wakelock_ledger::Failure for Error {
    fn local(message: String) -> Self {
        Self::Failed(message)
    }

    /// A call on a session has no other way to find the daemon unavailable.
    fn is_death(&self) -> bool {
        self.is_unavailable()
    }

    fn is_unavailable(&self) -> bool {
        matches!(self, Self::Unavailable(_))
    }
}

impl From<suspend_binder::Status> for Error {
    fn from(status: suspend_binder::Status) -> Self {
        match suspend_binder::refusal(&status) {
            Some((Exception::Security, message)) => Self::Denied(message),
            Some((_, message)) => Self::Refused(message),
            None if suspend_binder::is_dead(&status) => Self::Unavailable("it has died".into()),
            None => Self::Failed(status.to_string()),
        }
    }
}
