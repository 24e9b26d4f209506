//! From a [`Snapshot`] to the reason that the device is awake. There is no I/O here.
//!
//! Each module looks for one kind of cause. The first finding, in the order of [`diagnose`], is
//! the verdict; the others are what the user will meet once that one is fixed.

mod aborting;
mod advice;
mod background;
mod held;
mod history;
mod owners;
mod roles;
mod setup;
mod waking;
mod words;

pub use words::errno_in_words;

use crate::model::{Blame, Details, Layer, Snapshot};
use history::History;
use serde::Serialize;

/// The kind of reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// A lock is held.
    Held,
    /// Attempts to suspend fail.
    Aborting,
    /// The device sleeps, but not for long.
    Waking,
    /// Nothing asks for suspend.
    NotRequested,
    /// The kernel cannot suspend, or is set up so that locks do not work.
    Unsupported,
    /// Nothing is wrong.
    Sleeping,
    /// What was seen does not tell.
    Unknown,
}

impl Verdict {
    /// The name in text and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Held => "held",
            Verdict::Aborting => "aborting",
            Verdict::Waking => "waking",
            Verdict::NotRequested => "not-requested",
            Verdict::Unsupported => "unsupported",
            Verdict::Sleeping => "sleeping",
            Verdict::Unknown => "unknown",
        }
    }
}

/// Something that is to blame: a lock, a device, an interrupt, a process or a setting.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Culprit {
    /// Its own name, not escaped.
    pub name: String,
    /// A lock's layer; `driver` for a device or an interrupt, `kernel` for a task or its timer.
    pub layer: Layer,
    /// The process behind it.
    pub pid: Option<u32>,
    /// Why it is blamed.
    pub evidence: String,
}

/// One reason, with whom it blames, root cause first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Finding {
    /// Its kind.
    pub verdict: Verdict,
    /// One sentence.
    pub summary: String,
    /// Whether this is how a healthy device behaves, as with a lit screen.
    pub expected: bool,
    /// Whom it blames.
    pub culprits: Vec<Culprit>,
    /// What to do about the first of them.
    pub advice: String,
}

impl Finding {
    fn new(verdict: Verdict, summary: impl Into<String>, advice: impl Into<String>) -> Self {
        let expected = verdict == Verdict::Sleeping;
        let (summary, advice) = (summary.into(), advice.into());
        Finding { verdict, summary, expected, culprits: Vec::new(), advice }
    }

    /// Blames `suspects`, and takes the first one's advice.
    fn blaming(mut self, suspects: impl IntoIterator<Item = Suspect>) -> Self {
        for Suspect { culprit, advice } in suspects {
            if self.culprits.is_empty() {
                self.advice = advice;
            }
            self.culprits.push(culprit);
        }
        self
    }
}

/// A culprit, and what to do if it turns out to be the first.
struct Suspect {
    culprit: Culprit,
    advice: String,
}

impl Suspect {
    fn new(name: &str, layer: Layer, evidence: String, advice: String) -> Self {
        Suspect { culprit: Culprit { name: name.to_owned(), layer, pid: None, evidence }, advice }
    }

    fn with_pid(mut self, pid: Option<u32>) -> Self {
        self.culprit.pid = pid;
        self
    }
}

/// The answer to "why is it awake?".
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Diagnosis {
    /// The verdict.
    #[serde(flatten)]
    pub finding: Finding,
    /// Other reasons that hold too.
    pub also: Vec<Finding>,
    /// Facts that are worth knowing and blame nobody.
    pub notes: Vec<String>,
}

/// Says why the device is awake.
pub fn diagnose(snapshot: &Snapshot) -> Diagnosis {
    diagnose_in_detail(snapshot, &Details::default())
}

/// As [`diagnose`], with what a [`Snapshot`] has no place for.
pub fn diagnose_in_detail(snapshot: &Snapshot, details: &Details) -> Diagnosis {
    let history = History::of(snapshot);
    let mut trouble = Vec::new();
    if let Some(history) = &history {
        trouble.extend(aborting::find(snapshot, history));
        trouble.extend(waking::find(snapshot, history));
        if waking_comes_first(history) {
            trouble.reverse();
        }
    } else {
        trouble.extend(aborting::put_off(snapshot));
    }

    let mut findings = Vec::from_iter(setup::unsupported(snapshot, details));
    // Each abort and wake-up leaves a driver's source active for a moment. That is its effect,
    // and must not pass for the cause.
    if trouble.is_empty() || !held::only_in_passing(snapshot) {
        findings.extend(held::find(snapshot, details));
    }
    findings.append(&mut trouble);
    findings.extend(setup::not_requested(snapshot, history.as_ref()));

    let mut findings = findings.into_iter();
    let finding = findings.next().unwrap_or_else(|| setup::no_fault(snapshot, history.as_ref()));
    let also: Vec<_> = findings.collect();
    let verdicts: Vec<_> = [&finding].into_iter().chain(&also).map(|f| f.verdict).collect();
    let notes = background::notes(snapshot, details, history.as_ref(), &verdicts);
    Diagnosis { finding, also, notes }
}

/// Which to lead with when attempts fail and sleeps are short too.
fn waking_comes_first(history: &History) -> bool {
    // The alarm that ends each sleep also makes the attempts just before it fail.
    let by_alarm =
        matches!(history.blamed().first(), Some((Blame::Device(name), _)) if roles::is_alarm(name));
    let still_failing = history.streak.is_some_and(|(failing, _)| failing > 1);
    by_alarm || (history.slept > history.failed && !still_failing)
}
