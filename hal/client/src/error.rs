//! What can go wrong, in the caller's terms.

use std::time::Duration;

/// The result of a call to the suspend HAL.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call to the suspend HAL failed. The message names the cause and the fix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The Binder device will not open.
    #[error("{0}")]
    NoBinder(String),
    /// No service manager answers.
    #[error("no service manager is running; start one (rsb_hub, off Android)")]
    NoServiceManager,
    /// The service manager does not know the service with this name.
    #[error("the service {0} is not running; check its name, or start suspend-hal")]
    NotRunning(String),
    /// The lookup failed in another way. It does so for a moment while a service dies.
    #[error("{0}")]
    Unreachable(String),
    /// The service died during the call.
    #[error("the service died during the call; try again")]
    Died,
    /// The service did not answer within this time.
    #[error("the service did not answer within {0:?}; it may be stopped or hung")]
    TimedOut(Duration),
    /// The caller may not do this.
    #[error("permission denied: {0}")]
    Denied(String),
    /// The service is running, but the call failed: it is past a limit, for example.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// Whether there is no service to talk to, as opposed to one that said no or is slow.
    pub fn is_unavailable(&self) -> bool {
        !matches!(self, Self::TimedOut(_) | Self::Denied(_) | Self::Failed(_))
    }
}
