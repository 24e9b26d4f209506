use serde_json::Value;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

pub const HEADER: &str = "name\t\tactive_count\tevent_count\twakeup_count\texpire_count\t\
    active_since\ttotal_time\tmax_time\tlast_change\tprevent_suspend_time\n";

pub fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/captures")
}

pub fn fixture(name: &str) -> String {
    std::fs::read_to_string(fixtures().join(format!("{name}.txt"))).unwrap()
}

pub fn wakectl() -> Command {
    Command::new(env!("CARGO_BIN_EXE_wakectl"))
}

/// Runs `wakectl ARGS --from -` on `input`.
pub fn piped(args: &[&str], input: impl AsRef<[u8]>) -> Output {
    let mut command = wakectl();
    command.args(args).args(["--from", "-"]);
    let pipes = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = pipes.spawn().unwrap();
    // A refusal closes the pipe early.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    child.wait_with_output().unwrap()
}

pub fn json(output: Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The message of a run that must fail.
pub fn refusal(output: Output) -> String {
    assert_eq!(output.status.code(), Some(1), "{}", String::from_utf8_lossy(&output.stdout));
    String::from_utf8(output.stderr).unwrap()
}

pub fn why(input: impl AsRef<[u8]>) -> Value {
    json(piped(&["why", "--json"], input))
}

/// All locks, held or not.
pub fn list(input: impl AsRef<[u8]>) -> Value {
    json(piped(&["list", "--all", "--json"], input))["locks"].take()
}

pub fn names(rows: &Value) -> Vec<&str> {
    rows.as_array().unwrap().iter().map(|row| row["name"].as_str().unwrap()).collect()
}

pub fn row<'a>(rows: &'a Value, name: &str) -> &'a Value {
    let found = rows.as_array().unwrap().iter().find(|row| row["name"] == name);
    found.unwrap_or_else(|| panic!("no {name} in {rows:#}"))
}

#[track_caller]
pub fn assert_blames(answer: &Value, verdict: &str, culprits: &[&str]) {
    let found = (answer["verdict"].as_str().unwrap(), names(&answer["culprits"]));
    assert_eq!(found, (verdict, culprits.to_vec()), "{answer:#}");
}

#[track_caller]
pub fn assert_says(value: &impl ToString, words: &str) {
    let text = value.to_string();
    assert!(text.contains(words), "no {words:?} in {text}");
}

/// The forms that a capture takes on its way through shells, editors and web pages.
pub fn re_encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    vec![
        ("BOM", marked.clone().into()),
        ("UTF-16LE", utf16(&marked.replace('\n', "\r\n\r\n"), u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(text, u16::to_le_bytes)),
        ("UTF-32", marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("tabs as spaces", text.replace('\t', "    ").into()),
        ("tabs as one space", text.replace('\t', " ").into()),
        ("no-break spaces", text.replace("  ", "\u{a0} ").into()),
        ("no final newline", text.trim_end().into()),
        (
            "prompts",
            format!("PS C:\\> adb shell\ncat: x: No such file\n{text}\nboard:/ $ exit\n").into(),
        ),
    ]
}

#[track_caller]
pub fn assert_same_in_any_encoding(name: &str, text: &str) {
    let expected = (why(text), list(text));
    for (form, bytes) in re_encodings(text) {
        assert_eq!((why(&bytes), list(&bytes)), expected, "{name} as {form}");
    }
}
