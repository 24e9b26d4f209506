//! Figures and codes in plain words.

pub use crate::errno::errno_in_words;

/// What the kernel was doing in a step of `suspend_stats`.
pub fn step(name: &str) -> String {
    match name {
        "freeze" => "while freezing tasks".to_owned(),
        "prepare" => "while preparing devices".to_owned(),
        "suspend" => "while suspending devices".to_owned(),
        "sync" => {
            "before tasks were frozen, in the sync of the file systems or in a notifier".to_owned()
        }
        "cpus" => "while stopping the other processors".to_owned(),
        "hang" => "by hanging".to_owned(),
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
