//! Runs `wakectl` in a guest and collects what each command printed; shows a page in Chromium.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::Value;
use xtask::{checkout, packages, step};

use crate::{Guest, Run, Session};

/// `show NAME COMMAND...` runs a command that may fail, for [`Shown`] to find by that name.
const SHOW: &str = r#"show() {
    label=$1; shift; status=0
    "$@" > /tmp/shown 2>&1 || status=$?
    echo "@@ $label $status"; cat /tmp/shown
}"#;

/// Starts `script`, with `show` and the functions of `tests/clients/prelude.sh`.
pub fn start(guest: Guest, script: &str) -> Session {
    let prelude = checkout().join("tests/clients/prelude.sh");
    guest.copy(prelude).start(&format!(". ./prelude.sh\n{SHOW}\n{script}"))
}

/// The status and output of each command that a script ran with `show`.
pub struct Shown(BTreeMap<String, (i32, String)>);

impl Shown {
    /// Splits a script's output.
    pub fn of(run: &Run) -> Self {
        let parts = run.stdout.split("@@ ").skip(1).map(|part| {
            let (heading, text) = part.split_once('\n').expect("a heading");
            let (name, status) = heading.split_once(' ').expect("a name and a status");
            (name.to_owned(), (status.parse().expect("a status"), text.to_owned()))
        });
        Self(parts.collect())
    }

    /// The output of a command that must have ended with `status`.
    #[track_caller]
    pub fn text(&self, name: &str, status: i32) -> &str {
        let (found, text) = &self.0[name];
        assert_eq!(*found, status, "the status of {name}, which printed:\n{text}");
        text
    }

    /// As [`Self::text`], and the output must hold each of `parts`.
    #[track_caller]
    pub fn expect(&self, name: &str, status: i32, parts: &[&str]) {
        let text = self.text(name, status);
        for part in parts {
            assert!(text.contains(part), "{name} did not print {part:?}:\n{text}");
        }
    }

    /// As [`Self::text`], parsed. Notes on standard error may come before the document.
    #[track_caller]
    pub fn json(&self, name: &str, status: i32) -> Value {
        let text = self.text(name, status);
        let lines: Vec<_> = text.lines().skip_while(|line| !line.starts_with('{')).collect();
        serde_json::from_str(&lines.join("\n")).unwrap_or_else(|error| panic!("{error}:\n{text}"))
    }
}

/// Loads `page` in headless Chromium, and returns what `tests/tools/inspect.js` finds in it.
pub fn inspect_in_browser(page: &str, dark: bool) -> Value {
    let program = std::env::var("CHROMIUM").unwrap_or_else(|_| {
        packages::require(&["chromium"], "to test the HTML report").unwrap();
        "chromium".to_owned()
    });
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("page.html");
    // The page's policy would stop the inspector, and would hide a fault in the escaping.
    let page = page.replacen("Content-Security-Policy", "no-policy", 1);
    fs::write(&file, format!("{page}<script>{}</script>", include_str!("../tools/inspect.js")))
        .unwrap();

    let mut chromium = Command::new("timeout");
    chromium.args(["240", &program, "--headless", "--disable-gpu", "--disable-quic"]);
    chromium.args(["--no-first-run", "--disable-background-networking", "--disable-sync"]);
    chromium.args(["--disable-component-update", "--window-size=1100,800", "--dump-dom"]);
    chromium.arg(format!("--user-data-dir={}", folder.path().join("profile").display()));
    chromium.arg(format!("--blink-settings=preferredColorScheme={}", u8::from(!dark)));
    if file.metadata().unwrap().uid() == 0 {
        // Chromium does not start as root otherwise.
        chromium.arg("--no-sandbox");
    }
    let document = step::output(chromium.arg(format!("file://{}", file.display()))).unwrap();
    let found = document.split_once("<body>").and_then(|(_, body)| body.split_once("</body>"));
    serde_json::from_str(found.expect("a body").0).unwrap_or_else(|_| panic!("{document}"))
}
