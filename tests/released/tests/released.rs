//! Today's product against the last release, and proof that each kind of break is noticed.
//!
//! The real crates' API is checked by this crate's documentation tests.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use anyhow::Result;
use released_surface::{aidl, listing, own, programs, uapi};
use xtask::programs::Programs;
use xtask::step;

static BUILT: LazyLock<Programs> = LazyLock::new(|| programs::build().unwrap());

#[track_caller]
fn planted(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "there is no {old:?} to change");
    text.replace(old, new)
}

#[track_caller]
fn assert_kept(result: Result<()>) {
    result.unwrap_or_else(|error| panic!("{error:#}"));
}

#[track_caller]
fn assert_broken(result: Result<()>, naming: &str) {
    let complaint = format!("{:#}", result.expect_err(naming));
    assert!(complaint.contains(naming), "no {naming:?} in {complaint}");
}

/// Compiles the program that was written for the sample, against a changed sample.
fn check_sample(old: &str, new: &str) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let source = planted(&fs::read_to_string(own("sample/sample.rs"))?, old, new);
    fs::write(folder.path().join("sample.rs"), source)?;
    let rustc = |flags: &str, source: &Path| {
        let mut rustc = Command::new("rustc");
        rustc.args(["--emit=metadata", "--error-format=short"]).args(flags.split(' '));
        step::output(rustc.arg(source).current_dir(&folder)).map(drop)
    };
    assert_kept(rustc("--edition=2021 --crate-type=lib", Path::new("sample.rs")));
    rustc("--edition=2024 --extern sample=libsample.rmeta", &own("sample/user.txt"))
}

#[test]
fn a_planted_break_of_the_api_fails() {
    for (old, new, error) in [
        ("pub const LIMIT", "const LIMIT", "E0603"),
        ("Millis = u64", "Millis = u32", "E0308"),
        ("#[derive(Clone)]", "", "E0277"),
        ("#[derive(Clone)]", "#[derive(Clone)] #[non_exhaustive]", "E0638"),
        ("pub name: String,", "pub name: String, pub age: u8,", "E0027"),
        ("pub count: u32", "pub count: u64", "E0308"),
        ("pub count: u32", "pub count: u32, shared: std::rc::Rc<()>", "E0277"),
        ("pub const fn new", "pub fn new", "E0015"),
        ("hold(&self, _name: &str)", "hold(&self, _name: &str, _more: u8)", "E0061"),
        ("hold(&self, _name", "hold(&mut self, _name", "E0308"),
        ("Off,", "Off, On,", "E0004"),
        ("Waiting(u32)", "Waiting(u32, u32)", "E0023"),
        ("name: &str);", "name: &str); fn retry(&mut self);", "E0046"),
        ("name: &str);", "name: &str); fn each<T>(&self) {}", "E0038"),
        ("trait Mirror", "trait Mirror: Send", "E0277"),
        ("fn report", "fn describe", "E0432"),
        ("Into<u64>", "Into<u64> + Copy", "E0277"),
    ] {
        assert_broken(check_sample(old, new), error);
    }
}

#[test]
fn the_api_may_grow_and_be_renamed_behind_an_alias() {
    for (old, new) in [
        ("pub count: u32", "pub count: u32, pub age: u8"),
        ("Refused,", "Refused, Busy,"),
        ("name: &str);", "name: &str); fn retry(&mut self) {}"),
        ("pub trait Mirror", "pub use Echo as Mirror; pub trait Echo"),
        ("pub enum Phase", "#[deprecated] pub type Phase = Stage; pub enum Stage"),
    ] {
        assert_kept(check_sample(old, new));
    }
}

#[test]
fn the_uapi_header_keeps_its_layout() {
    assert_kept(uapi::check(&uapi::header(), 32));
    assert_kept(uapi::check(&uapi::header(), 64));
}

#[test]
fn a_planted_break_of_the_uapi_header_fails() {
    let check = |old, new, bits| {
        let header = tempfile::NamedTempFile::new()?;
        fs::write(&header, planted(&fs::read_to_string(uapi::header())?, old, new))?;
        uapi::check(header.path(), bits)
    };
    assert_broken(check("__u32 pid;", "__u32 tid; __u32 pid;", 64), "AT(wakelock_source, pid)");
    assert_broken(check("MAGIC, 2,", "MAGIC, 9,", 64), "WAKELOCK_IOC_ACQUIRE");
    let (fixed, native) = ("__aligned_u64 buffer;", "unsigned long buffer;");
    assert_kept(check(fixed, native, 64));
    assert_broken(check(fixed, native, 32), "SIZE(wakelock_snapshot, buffer)");
}

#[test]
fn the_aidl_keeps_its_order() {
    assert_kept(listing::check("aidl", &aidl::listing(&aidl::sources().unwrap()).unwrap()));
}

#[test]
fn only_our_own_aidl_may_grow_and_only_at_its_end() {
    let check = |declaration: &str, old, new| {
        let mut sources = aidl::sources()?;
        let source = sources.iter_mut().find(|it| it.contains(declaration)).unwrap();
        *source = planted(source, old, new);
        listing::check("aidl", &aidl::listing(&sources)?)
    };
    let (ours, androids) = ("interface ISuspendExtension {", "interface IWakeLock {");
    assert_kept(check(ours, "\n}", "void more();\n}"));
    assert_broken(check(ours, "{\n", "{ void more();\n"), "1: HalStatus getStatus()");
    assert_broken(check(androids, "\n}", "void more();\n}"), "IWakeLock ends after 1");
    assert_broken(check("parcelable HalStatus {", "int pid", "long pid"), "2: int pid");
}

#[test]
fn the_libraries_keep_their_symbols() {
    assert_kept(listing::check("symbols", &programs::symbols(&BUILT.libraries).unwrap()));
}

#[test]
fn a_planted_loss_of_a_symbol_fails() {
    let folder = tempfile::tempdir().unwrap();
    for symbol in ["release_wake_lock", "8WakeLock6tryGet", "JNI_OnLoad"] {
        let mut copies = Vec::new();
        for library in &BUILT.libraries {
            let mut bytes = fs::read(library).unwrap();
            // The dynamic symbols' names come first in the file.
            if let Some(at) = bytes.windows(symbol.len()).position(|it| it == symbol.as_bytes()) {
                bytes[at] = b'x';
            }
            copies.push(folder.path().join(library.file_name().unwrap()));
            fs::write(copies.last().unwrap(), bytes).unwrap();
        }
        assert_broken(listing::check("symbols", &programs::symbols(&copies).unwrap()), symbol);
    }
}

#[test]
fn the_programs_keep_their_flags() {
    assert_kept(listing::check("flags", &programs::flags(&BUILT).unwrap()));
}

/// Today's programs, each with its output passed through the `sed` script `bug`.
fn with_bug(folder: &Path, bug: &str) -> Programs {
    let mut programs = Programs::default();
    for name in xtask::programs::PROGRAMS {
        let (real, wrapper) = (programs::find(&BUILT, name).unwrap(), folder.join(name));
        let script = format!("#!/bin/sh\n'{}' \"$@\" | sed '{bug}'\n", real.display());
        // Not written by this process, whose other threads may fork and so keep the file busy.
        let write = ["-c", r#"printf %s "$1" > "$2" && chmod +x "$2""#, "sh", &script];
        step::output(Command::new("sh").args(write).arg(&wrapper)).unwrap();
        programs.binaries.push(wrapper);
    }
    programs
}

#[test]
fn a_planted_loss_of_a_flag_or_a_command_fails() {
    let folder = tempfile::tempdir().unwrap();
    let flags =
        programs::flags(&with_bug(folder.path(), "s/--replace/--oust/; /^  nap /d")).unwrap();
    assert_broken(listing::check("flags", &flags), "suspend-hal --replace");
    assert_broken(listing::check("flags", &flags), "wakectl power nap");
}

#[test]
fn the_released_files_are_read_whole() {
    let files = programs::stored_files().unwrap();
    assert_kept(programs::readings(&BUILT, &files).and_then(|it| listing::check("readings", &it)));
}

/// A reader that skips a line gives what today's gives for the file without that line.
#[test]
fn a_planted_loss_of_a_line_of_any_format_fails() {
    let folder = tempfile::tempdir().unwrap();
    for (name, line) in [
        ("recording-1.rec", "\"wakes\""),
        ("suspend-hal-1.conf", "lock_group"),
        ("power-manager-1.toml", "dry_run"),
        ("settings-1.toml", "screen_off_timeout"),
    ] {
        let mut files = programs::stored_files().unwrap();
        let file = files.iter_mut().find(|path| path.ends_with(name)).unwrap();
        let text = fs::read_to_string(&file).unwrap();
        let rest: String = text.split_inclusive('\n').filter(|it| !it.contains(line)).collect();
        *file = folder.path().join(name);
        fs::write(file, rest).unwrap();
        let readings = programs::readings(&BUILT, &files).unwrap();
        assert_broken(listing::check("readings", &readings), name);
    }
}
