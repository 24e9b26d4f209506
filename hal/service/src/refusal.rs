//! The core's refusals, as Binder exceptions.

use suspend_binder::{exception, Exception, Status};
use suspend_core::Refusal;

pub(crate) fn refuse(refusal: Refusal) -> Status {
    let kind = match refusal {
        Refusal::Limit { .. } => Exception::IllegalState,
        Refusal::Unsupported(_) => Exception::UnsupportedOperation,
    };
    exception(kind, &refusal.to_string())
}
