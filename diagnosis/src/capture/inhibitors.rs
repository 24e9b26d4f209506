//! A desktop's inhibitors, as `systemd-inhibit`, `systemctl` and `gnome-session-inhibit` give them.

use super::fields::{self, after, is_integer, number_after};
use super::stamp::Stamp;
use super::{limits, Claim};
use crate::model::Inhibitor;
use anyhow::Result;

const MODES: [&str; 3] = ["block", "block-weak", "delay"];

#[derive(Default)]
pub struct Inhibitors {
    /// One in the layout before systemd 240, of which more lines are to come.
    open: Option<Inhibitor>,
    /// `None` until a listing has been seen.
    pub all: Option<Vec<Inhibitor>>,
    /// Where those begin that `systemctl` named without saying what they inhibit.
    first_refusal: Option<usize>,
}

impl Inhibitors {
    pub fn line(&mut self, line: &str) -> Result<Claim> {
        let line = line.trim_start();
        if line.ends_with("inhibitors listed.") || line.trim_end_matches('.') == "No inhibitors" {
            self.all.get_or_insert_with(Vec::new);
            return Ok(Claim::Read);
        }
        if let Some(verb) = after(line, "and users with 'systemctl ") {
            if !verb.contains("suspend") && !verb.contains("sleep") {
                let all = self.all.iter_mut().flatten();
                let named = all.skip(self.first_refusal.take().unwrap_or(usize::MAX));
                named.for_each(|it| {
                    it.what = vec![fields::name(verb.split(' ').next().unwrap_or(""))]
                });
            }
            return Ok(Claim::NotMine);
        }
        let refusal = refusal(line);
        if refusal.is_some() {
            self.first_refusal.get_or_insert(self.all.as_ref().map_or(0, Vec::len));
        }
        let found =
            refusal.or_else(|| row(line)).or_else(|| gnome(line)).or_else(|| self.field(line));
        let Some(found) = found else { return Ok(Claim::NotMine) };
        let all = self.all.get_or_insert_with(Vec::new);
        limits::check_room(all.len())?;
        all.push(found);
        Ok(Claim::Read)
    }

    /// `Who: NAME (UID 0/root, PID 12/comm)`, then `What:`, `Why:` and `Mode:`.
    fn field(&mut self, line: &str) -> Option<Inhibitor> {
        if let Some((who, ids)) = line.strip_prefix("Who: ").and_then(|it| it.rsplit_once(" (UID "))
        {
            let comm =
                ids.rsplit_once('/').map(|(_, comm)| fields::name(comm.trim_end_matches(')')));
            let (who, pid) = (fields::name(who), number_after(ids, "PID "));
            self.open = Some(Inhibitor { who, pid, comm, ..Inhibitor::default() });
        }
        let open = self.open.as_mut()?;
        match line.split_once(": ")? {
            ("What", what) => open.what = list(what, ":"),
            ("Why", why) => open.why = fields::name(why),
            ("Mode", mode) => {
                open.blocks = mode.starts_with("block");
                return self.open.take();
            }
            _ => {}
        }
        None
    }
}

fn list(text: &str, separator: &str) -> Vec<String> {
    text.split(separator).take(limits::CAUSES).map(fields::name).collect()
}

fn ends_with_mode(line: &str) -> bool {
    MODES.iter().any(|mode| line.ends_with(mode))
}

/// `WHO UID USER PID COMM WHAT WHY MODE`, in which three of the cells may have spaces.
fn row(line: &str) -> Option<Inhibitor> {
    let (cells, mode) = ends_with_mode(line).then(|| line.rsplit_once(char::is_whitespace))??;
    Some(Inhibitor { blocks: mode != "delay", ..cells_before_mode(cells)? })
}

fn cells_before_mode(cells: &str) -> Option<Inhibitor> {
    let is_what = |word: &&str| {
        let first = word.split(':').next().unwrap_or("");
        ["sleep", "shutdown", "idle"].contains(&first) || first.starts_with("handle-")
    };
    let words: Vec<_> = cells.split_whitespace().collect();
    let is_ids = |ids: &[&str]| is_integer(ids[0]) && is_integer(ids[2]);
    let uid = 1 + words.get(1..)?.windows(3).position(is_ids)?;
    // The command may itself be `sleep`.
    let what = uid + 4 + words.get(uid + 4..)?.iter().position(is_what)?;
    let cell = |words: &[&str]| fields::name(&words.join(" "));
    Some(Inhibitor {
        who: cell(&words[..uid]),
        pid: words[uid + 2].parse().ok(),
        comm: Some(cell(&words[uid + 3..what])),
        what: list(words[what], ":"),
        why: cell(&words[what + 1..]),
        blocks: false,
    })
}

/// Whether `line` is a row that was wrapped, and `next` is its end.
pub fn is_rest_of_row(line: &str, next: &str) -> bool {
    ends_with_mode(next)
        && !ends_with_mode(line)
        && row(next).is_none()
        && row(&format!("{line} {next}")).is_some()
}

/// `Operation inhibited by "WHO" (PID 4521 "COMM", user NAME), reason is "WHY".`
fn refusal(line: &str) -> Option<Inhibitor> {
    let (who, rest) = after(line, "Operation inhibited by \"")?.split_once("\" (PID ")?;
    let why = after(rest, "reason is \"").unwrap_or("").trim_end_matches(['"', '.']);
    Some(Inhibitor {
        who: fields::name(who),
        pid: fields::leading(rest),
        comm: rest.split('"').nth(1).map(fields::name),
        what: vec!["sleep".to_owned()],
        why: fields::name(why),
        blocks: true,
    })
}

/// `APP: REASON (suspend, idle)`.
fn gnome(line: &str) -> Option<Inhibitor> {
    let (text, flags) = line.strip_suffix(')')?.rsplit_once(" (")?;
    let is_flag = |flag| ["logout", "switch-user", "suspend", "idle", "automount"].contains(&flag);
    let (who, why) = flags.split(", ").all(is_flag).then(|| text.split_once(": "))??;
    let what = list(&flags.replace("suspend", "sleep"), ", ");
    let (who, why) = (fields::name(who), fields::name(why));
    (who != "PM" && !Stamp::is_on(line)).then_some(Inhibitor {
        who,
        why,
        what,
        blocks: true,
        ..Inhibitor::default()
    })
}
