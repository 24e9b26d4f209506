//! Figures and codes in plain words.

use nix::errno::Errno;

/// Such as `EBUSY (device or resource busy)`. The sign does not matter.
pub fn errno_in_words(errno: i32) -> String {
    match Errno::from_raw(errno.saturating_abs()) {
        Errno::UnknownErrno => format!("error {errno}"),
        known => {
            let mut letters = known.desc().chars();
            // `I/O error` keeps its capital.
            let is_word = known.desc().chars().nth(1).is_some_and(char::is_lowercase);
            let first = letters.next().map(|c| if is_word { c.to_ascii_lowercase() } else { c });
            format!("{known:?} ({})", first.into_iter().chain(letters).collect::<String>())
        }
    }
}

/// What the kernel was doing in a step of `suspend_stats`.
pub fn step(name: &str) -> String {
    match name {
        "freeze" => "while freezing tasks".to_owned(),
        "prepare" => "while preparing devices".to_owned(),
        "suspend" => "while suspending devices".to_owned(),
        other => format!("in the {other} step"),
    }
}

/// `1 attempt`, `2 attempts`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few of `items`, and how many are left out.
pub fn some_of(items: impl IntoIterator<Item = String>) -> String {
    const SHOWN: usize = 3;
    let mut items = items.into_iter();
    let shown = items.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// The clauses that are there, joined.
pub fn clauses<const N: usize>(separator: &str, clauses: [Option<String>; N]) -> String {
    clauses.into_iter().flatten().collect::<Vec<_>>().join(separator)
}
