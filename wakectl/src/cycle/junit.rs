//! The results as JUnit XML: one test case for each cycle.

use super::Results;
use crate::output::escape_markup;
use std::io::{self, Write};

/// Writes the document. A run that was stopped gets one more case, with an error.
pub fn write(out: &mut dyn Write, results: &Results) -> io::Result<()> {
    let errors = usize::from(results.stopped.is_some());
    let (tests, failures) =
        (results.cycles.len(), results.early + results.failed + results.blocked);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<testsuite name="wakectl cycle" tests="{}" failures="{failures}" errors="{errors}">"#,
        tests + errors
    )?;
    for cycle in &results.cycles {
        let class = cycle.stage.map_or("rtc", |stage| stage.name());
        let (number, seconds) = (cycle.number, (cycle.latency_ms + cycle.asleep_ms as f64) / 1e3);
        write!(
            out,
            r#"  <testcase classname="{class}" name="cycle {number}" time="{seconds:.3}">"#
        )?;
        if let Some(fault) = cycle.outcome.fault() {
            write!(out, r#"<failure message="{}"/>"#, escape_markup(&fault))?;
        }
        writeln!(out, "</testcase>")?;
    }
    if let Some(reason) = &results.stopped {
        let error = format!(r#"<error message="{}"/>"#, escape_markup(reason));
        writeln!(out, r#"  <testcase classname="run" name="all cycles">{error}</testcase>"#)?;
    }
    writeln!(out, "</testsuite>")
}
