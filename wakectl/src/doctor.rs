//! Checks a device's set-up, and gives the fix for each fault. It changes nothing.

mod access;
mod kernel;
pub mod labels;
mod services;

use crate::context::Root;
use serde::Serialize;

/// How a check came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// As it should be.
    Ok,
    /// A part is missing that not every device or user needs.
    Warn,
    /// The device cannot sleep, or the caller cannot keep it awake.
    Fail,
}

/// One finding.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Check {
    /// What was checked. Scripts may rely on these names.
    pub name: &'static str,
    /// How it came out.
    pub status: Status,
    /// What was found.
    pub detail: String,
    /// What to do, unless all is well.
    pub fix: Option<String>,
}

/// A check's name, waiting for its result.
#[derive(Clone, Copy)]
struct Subject(&'static str);

impl Subject {
    fn ok(self, detail: impl Into<String>) -> Check {
        Check { name: self.0, status: Status::Ok, detail: detail.into(), fix: None }
    }

    fn warn(self, detail: impl Into<String>, fix: impl Into<String>) -> Check {
        Check { status: Status::Warn, fix: Some(fix.into()), ..self.ok(detail) }
    }

    fn fail(self, detail: impl Into<String>, fix: impl Into<String>) -> Check {
        Check { status: Status::Fail, ..self.warn(detail, fix) }
    }
}

/// Runs every check that applies, from the kernel up.
pub fn examine(root: &Root) -> Vec<Check> {
    let mut checks = kernel::checks(root);
    let (service_checks, hal) = services::checks(root);
    checks.extend(service_checks);
    checks.extend(access::checks(root, hal));
    checks.extend(labels::check(root));
    checks
}
