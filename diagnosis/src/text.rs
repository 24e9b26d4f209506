//! Keeps other people's text from acting on a terminal or a shell.

use std::borrow::Cow;

/// Control characters, and those that hide or reorder the text around them.
fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

fn replace_unsafe(text: &str, replacement: impl Fn(char) -> String) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unsafe(c) {
            safe.push_str(&replacement(c));
        } else {
            safe.push(c);
        }
    }
    safe.into()
}

fn spell(c: char) -> String {
    match c {
        '\n' | '\r' | '\t' => c.escape_default().to_string(),
        '\0'..='\u{7f}' => format!("\\x{:02x}", u32::from(c)),
        _ => c.escape_unicode().to_string(),
    }
}

/// `text` as one harmless line: control characters are spelled out, as in `\x1b` and `\n`.
pub fn escape(text: &str) -> Cow<'_, str> {
    replace_unsafe(text, spell)
}

/// As [`escape`], but keeps newlines and tabs.
pub fn escape_lines(text: &str) -> Cow<'_, str> {
    replace_unsafe(text, |c| if matches!(c, '\n' | '\t') { c.to_string() } else { spell(c) })
}

/// As [`escape`], for the text of an HTML or XML element or of a quoted attribute.
pub fn escape_markup(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(escape(text).into_owned(), |text, (c, entity)| text.replace(*c, entity))
}

/// The same JSON, with the unsafe characters that JSON allows in a string written as `\uXXXX`.
pub fn escape_json(json: &str) -> Cow<'_, str> {
    replace_unsafe(json, |c| match c {
        '\n' => c.to_string(),
        _ => format!("\\u{:04x}", u32::from(c)),
    })
}

/// `text` as one word of a shell command that the user may paste.
pub fn shell_quote(text: &str) -> Cow<'_, str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-./:@%+,".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''")).into()
}

/// Covers the common combining, East Asian and emoji ranges. A miss only misaligns a column.
fn columns(c: char) -> usize {
    match u32::from(c) {
        0x300..=0x36f | 0x200c..=0x200d | 0xfe00..=0xfe0f => 0,
        0x1100..=0x115f | 0x2e80..=0xa4cf | 0xac00..=0xd7a3 | 0xf900..=0xfaff => 2,
        0xff01..=0xff60 | 0x1f300..=0x1faff | 0x20000..=0x3fffd => 2,
        _ => 1,
    }
}

/// How many terminal columns escaped `text` fills.
pub fn width(text: &str) -> usize {
    text.chars().map(columns).sum()
}

/// Escaped `text` cut to `limit` columns, with an ellipsis where it was cut.
pub fn truncate(text: &str, limit: usize) -> Cow<'_, str> {
    if width(text) <= limit {
        return text.into();
    }
    let mut used = 1;
    let kept = text.chars().take_while(|&c| {
        used += columns(c);
        used <= limit
    });
    kept.chain((limit > 0).then_some('…')).collect::<String>().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOSTILE: &str = "a\x1b]0;x\x07\n\u{9b}2J\u{202e}é";

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(escape(HOSTILE), r"a\x1b]0;x\x07\n\u{9b}2J\u{202e}é");
        assert_eq!(escape_lines("a\tb\r\n"), "a\tb\\r\n");
    }

    #[test]
    fn escaped_json_means_the_same() {
        let json = serde_json::to_string(HOSTILE).unwrap();
        let safe = escape_json(&json);
        assert!(!safe.contains(is_unsafe));
        assert_eq!(serde_json::from_str::<String>(&safe).unwrap(), HOSTILE);
    }

    #[test]
    fn a_quoted_word_stays_one_word() {
        assert_eq!(shell_quote("job.1"), "job.1");
        assert_eq!(shell_quote(""), "''");
        assert_eq!(shell_quote("it's $(x)"), r"'it'\''s $(x)'");
    }

    #[test]
    fn truncation_counts_columns() {
        assert_eq!(truncate("abcd", 4), "abcd");
        assert_eq!(truncate("abcde", 4), "abc…");
        assert_eq!(truncate("日本語", 4), "日…");
        assert_eq!(truncate("abc", 0), "");
    }
}
