//! The analysis, in the types of the first release.
//!
//! Those cannot gain a verdict or a layer. They need none, since a [`Snapshot`] alone shows neither
//! shallow sleep nor inhibitors. New programs should use [`wakelock_diagnosis::analysis`].

pub use wakelock_diagnosis::analysis::errno_in_words;

use crate::model::{Layer, Snapshot};
use serde::Serialize;
use wakelock_diagnosis::analysis as current;

/// The kind of reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// See [`current::Verdict::Held`].
    Held,
    /// See [`current::Verdict::Aborting`].
    Aborting,
    /// See [`current::Verdict::Waking`].
    Waking,
    /// See [`current::Verdict::NotRequested`].
    NotRequested,
    /// See [`current::Verdict::Unsupported`].
    Unsupported,
    /// See [`current::Verdict::Sleeping`].
    Sleeping,
    /// See [`current::Verdict::Unknown`].
    Unknown,
}

const VERDICTS: [(Verdict, current::Verdict); 6] = [
    (Verdict::Held, current::Verdict::Held),
    (Verdict::Aborting, current::Verdict::Aborting),
    (Verdict::Waking, current::Verdict::Waking),
    (Verdict::NotRequested, current::Verdict::NotRequested),
    (Verdict::Unsupported, current::Verdict::Unsupported),
    (Verdict::Sleeping, current::Verdict::Sleeping),
];

impl Verdict {
    /// The name in text and JSON.
    pub fn name(self) -> &'static str {
        let pair = VERDICTS.into_iter().find(|(old, _)| *old == self);
        pair.map_or(current::Verdict::Unknown, |(_, new)| new).name()
    }
}

/// See [`current::Culprit`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[allow(missing_docs)]
pub struct Culprit {
    pub name: String,
    pub layer: Layer,
    pub pid: Option<u32>,
    pub evidence: String,
}

/// See [`current::Finding`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[allow(missing_docs)]
pub struct Finding {
    pub verdict: Verdict,
    pub summary: String,
    pub expected: bool,
    pub culprits: Vec<Culprit>,
    pub advice: String,
}

/// See [`current::Diagnosis`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[allow(missing_docs)]
pub struct Diagnosis {
    #[serde(flatten)]
    pub finding: Finding,
    pub also: Vec<Finding>,
    pub notes: Vec<String>,
}

/// Says why the device is awake.
pub fn diagnose(snapshot: &Snapshot) -> Diagnosis {
    let current::Diagnosis { finding: first, also, notes, .. } = current::diagnose(snapshot);
    Diagnosis { finding: finding(first), also: also.into_iter().map(finding).collect(), notes }
}

fn finding(found: current::Finding) -> Finding {
    let current::Finding { verdict, summary, expected, culprits, advice, .. } = found;
    let pair = VERDICTS.into_iter().find(|(_, new)| *new == verdict);
    let verdict = pair.map_or(Verdict::Unknown, |(old, _)| old);
    let culprits = culprits.into_iter().map(culprit).collect();
    Finding { verdict, summary, expected, culprits, advice }
}

fn culprit(current::Culprit { name, layer, pid, evidence, .. }: current::Culprit) -> Culprit {
    let layer = match layer {
        current::Place::Stack(layer) => layer,
        _ => Layer::Kernel,
    };
    Culprit { name, layer, pid, evidence }
}
