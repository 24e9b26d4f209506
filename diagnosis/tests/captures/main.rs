//! Each kind of capture, and each kind of damage that a paste suffers. All examples are made up.

mod damage;
mod formats;
mod logs;
#[cfg(feature = "gzip")]
mod packed;

use wakelock_diagnosis::analysis::{diagnose_in_detail, Diagnosis};
use wakelock_diagnosis::capture::Reader;

fn try_why(input: impl AsRef<[u8]>) -> anyhow::Result<Diagnosis> {
    let mut reader = Reader::default();
    anyhow::ensure!(reader.stream("input", input.as_ref())?, "nothing was recognised");
    let survey = reader.survey();
    Ok(diagnose_in_detail(&survey.snapshot, &survey.details))
}

#[track_caller]
fn why(text: &str) -> Diagnosis {
    try_why(text).unwrap_or_else(|error| panic!("{error:#}:\n{text}"))
}

/// The verdict and the first culprit, such as `held gps`.
fn gist(diagnosis: &Diagnosis) -> String {
    let finding = &diagnosis.finding;
    let first = finding.culprits.first().map(|culprit| culprit.name.as_str());
    format!("{} {}", finding.verdict.name(), first.unwrap_or("-"))
}

/// A capture, its [`gist`], and words that its answer has.
type Case = (&'static str, &'static str, &'static str);

#[track_caller]
fn check(cases: &[Case], capture: impl Fn(&str) -> String) {
    let fault = |&(text, expected, words): &Case| {
        let answer = why(&capture(text));
        let json = serde_json::to_string(&answer).unwrap();
        (gist(&answer) != expected || !json.contains(words))
            .then(|| format!("{text}\nwanted {expected:?} with {words:?}, got {json}\n"))
    };
    let faults: Vec<_> = cases.iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
