//! The kernel's tables: `wakeup_sources`, and the older `/proc/wakelocks`.

use super::fields::{self, is_integer, trailing_integers};
use super::series::Series;
use super::stamp::Stamp;
use super::{limits, Claim};
use crate::model::{Layer, Lock};
use anyhow::Result;

const WAKEUP_SOURCES: &str = "name active_count event_count wakeup_count expire_count \
    active_since total_time max_time last_change prevent_suspend_time";
const PROC_WAKELOCKS: &str =
    "name count expire_count wake_count active_since total_time sleep_time max_time last_change";

/// Fewer numbers than this at the end of a line do not look like a row.
const ROW_LIKE: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Column {
    Count,
    Events,
    Wakeups,
    Active,
    Total,
    Max,
    LastChange,
    /// From here to `ExpiresIn`, the columns are only in the module's own table.
    Layer,
    State,
    Pid,
    Uid,
    Comm,
    Owner,
    ExpiresIn,
    /// A vendor's column, or one of no use here. It may hold any one word.
    Other,
}

/// The columns after the name.
#[derive(PartialEq, Eq)]
struct Layout {
    columns: Vec<Column>,
    /// `/proc/wakelocks` counts nanoseconds and quotes its names.
    legacy: bool,
}

impl Layout {
    fn from_header(line: &str) -> Option<Layout> {
        if !line.contains("total_time") {
            return None;
        }
        let words: Vec<_> = line.split_whitespace().skip_while(|w| *w != "name").skip(1).collect();
        let column = |word: &&str| match word.trim_end_matches("_ms") {
            "active_count" | "count" => Column::Count,
            "event_count" => Column::Events,
            "wakeup_count" | "wake_count" => Column::Wakeups,
            "active_since" | "active_time" => Column::Active,
            "total_time" => Column::Total,
            "max_time" => Column::Max,
            "last_change" => Column::LastChange,
            _ if !words.contains(&"layer") => Column::Other,
            "layer" => Column::Layer,
            "state" => Column::State,
            "pid" => Column::Pid,
            "uid" => Column::Uid,
            "comm" => Column::Comm,
            "owner" => Column::Owner,
            "expires_in" => Column::ExpiresIn,
            _ => Column::Other,
        };
        let columns: Vec<_> = words.iter().map(column).collect();
        let legacy = words.contains(&"count");
        columns.contains(&Column::Active).then_some(Layout { columns, legacy })
    }

    /// The standard layout that a row pasted without its header fits, if its figures agree.
    fn guess(line: &str) -> Option<Layout> {
        let legacy = line.trim_start().starts_with('"');
        let layout = Layout::from_header(if legacy { PROC_WAKELOCKS } else { WAKEUP_SOURCES })?;
        if trailing_integers(line) != layout.columns.len() {
            return None;
        }
        let row = layout.row(line)?;
        let plausible = !row.name.ends_with(':')
            && row.active_ms <= row.total_ms
            && row.max_ms <= row.total_ms
            && (legacy || row.count <= row.event_count);
        plausible.then_some(layout)
    }

    /// Reads from the right, because a name may have spaces and digits in it, or be empty.
    fn row(&self, line: &str) -> Option<Lock> {
        let mut lock = Lock::new("", Layer::Kernel);
        let per_ms = if self.legacy { 1_000_000 } else { 1 };
        let mut rest = line;
        for column in self.columns.iter().rev() {
            let word;
            (rest, word) = match rest.trim_end().rsplit_once('\t') {
                // A command name may have spaces in it.
                Some(cell) if *column == Column::Comm => cell,
                _ => split_last_word(rest)?,
            };
            // Old kernels print a negative time for a lock that expired a moment ago.
            let number = || is_integer(word).then(|| word.parse::<u64>().unwrap_or(0));
            match column {
                Column::Count => lock.count = Some(number()?),
                Column::Events => lock.event_count = Some(number()?),
                Column::Wakeups => lock.wakeup_count = Some(number()?),
                Column::Active => {
                    lock.active = number()? > 0;
                    lock.active_ms = Some(number()? / per_ms);
                }
                Column::Total => lock.total_ms = Some(number()? / per_ms),
                Column::Max => lock.max_ms = Some(number()? / per_ms),
                Column::LastChange => lock.last_change_ms = Some(number()? / per_ms),
                Column::Layer => {
                    let layers = [Layer::Driver, Layer::Sysfs, Layer::Device, Layer::Kernel];
                    lock.layer = layers.into_iter().find(|layer| layer.name() == word)?;
                }
                Column::State => lock.active = word == "active",
                Column::Pid => lock.pid = word.parse().ok().filter(|&pid| pid != 0),
                Column::Uid => lock.uid = word.parse().ok(),
                Column::Comm => lock.comm = (word != "-").then(|| fields::name(word)),
                Column::Owner => lock.owner_alive = (word != "-").then_some(word == "alive"),
                Column::ExpiresIn => lock.expires_in_ms = Lock::real_timeout(number()),
                Column::Other => {}
            }
        }
        // A number set off from the name is a column that the header lacks: all would be shifted.
        if let Some((name, word)) = split_last_word(rest) {
            if is_integer(word)
                && !name.trim().is_empty()
                && (name.ends_with("  ") || name.ends_with('\t'))
            {
                return None;
            }
        }
        let name = rest.trim();
        let unquoted = name.strip_prefix('"').and_then(|name| name.strip_suffix('"'));
        lock.name = fields::name(unquoted.filter(|_| self.legacy).unwrap_or(name));
        Some(lock)
    }
}

fn split_last_word(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_end();
    let word = text.split_whitespace().next_back()?;
    Some((&text[..text.len() - word.len()], word))
}

/// Whether the line shows that rows are missing: a reader's error, or somebody's dots.
fn cuts_table(line: &str) -> bool {
    let errors = ["read error", "Input/output error", "Invalid argument", "Cannot allocate memory"];
    line.starts_with("cat: ") && line.contains("wake")
        || errors.iter().any(|error| line.contains(error))
        || matches!(
            line.trim_start().trim_matches(['[', ']', '(', ')', '<', '>']),
            "..." | "…" | "snip"
        )
}

/// Whether the line is a shell prompt or a banner, which no table goes on after.
fn ends_table(line: &str) -> bool {
    let line = line.trim_start();
    ["===", "---", "~~~", "***", "###", "$ ", "# ", "PS ", "CPU0"]
        .iter()
        .any(|s| line.starts_with(s))
        || ["# ", "$ ", ">adb"].iter().any(|prompt| line.contains(prompt))
        || line.ends_with(['#', '$', '>'])
}

struct OpenTable {
    layout: Layout,
    /// What a mail or a comment put before the header, and so before each row.
    quoting: String,
    has_header: bool,
    rows: Vec<Lock>,
    /// Lines since the last row that were not rows.
    gap: u64,
}

#[derive(Default)]
pub struct SourceTables {
    open: Option<OpenTable>,
    /// Whole tables.
    pub tables: Series<Vec<Lock>>,
    /// Rows that came without a header.
    pub loose_rows: Vec<Lock>,
    /// Whether the last table lacks rows, and so cannot show that nothing is held.
    pub is_cut_short: bool,
}

impl SourceTables {
    pub fn line(&mut self, line: &str) -> Result<Claim> {
        if let Some(layout) = Layout::from_header(line) {
            self.begin(layout, line);
            return Ok(Claim::Read);
        }
        let row_like = trailing_integers(line) >= ROW_LIKE;
        // Drivers log rows of numbers too.
        if (row_like || self.open.is_some()) && Stamp::is_on(line) {
            self.interrupt();
            return Ok(Claim::NotMine);
        }
        if self.open.is_none() && row_like {
            self.open = Layout::guess(line).map(|layout| OpenTable {
                layout,
                quoting: String::new(),
                has_header: false,
                rows: std::mem::take(&mut self.loose_rows),
                gap: 0,
            });
        }
        let Some(table) = &mut self.open else {
            return Ok(if trailing_integers(line) >= 8 { Claim::Damaged } else { Claim::NotMine });
        };
        let line = line.strip_prefix(&table.quoting).unwrap_or(line);
        if let Some(mut row) = table.layout.row(line) {
            if let Some((_, name)) = row.name.rsplit_once(": ").filter(|_| !table.has_header) {
                // Without a header, nothing else tells a log's prefix from the name.
                row.name = name.trim_start().to_owned();
            }
            limits::check_room(table.rows.len())?;
            table.rows.push(row);
            return Ok(match std::mem::take(&mut table.gap) {
                0 => Claim::Read,
                gap => Claim::ReadAfterGap(gap),
            });
        }
        let cut_off = table.gap == 0 && trailing_integers(line) > 0 && !line.contains(": ");
        let figures = line.split_whitespace().filter(|word| word.starts_with(char::is_numeric));
        let row_like = row_like || figures.count() >= table.layout.columns.len();
        self.is_cut_short |= table.gap == 0 && cuts_table(line);
        if ends_table(line) {
            self.end();
        } else if row_like || cut_off {
            self.is_cut_short = true;
            return Ok(Claim::Damaged);
        } else {
            table.gap += 1;
        }
        Ok(Claim::NotMine)
    }

    /// Says that a line of the kernel's log has come between the rows.
    pub fn interrupt(&mut self) {
        self.open.iter_mut().for_each(|table| table.gap += 1);
    }

    fn begin(&mut self, layout: Layout, header: &str) {
        // `sort` leaves the header among the rows.
        if let Some(table) = self.open.as_mut().filter(|t| !t.has_header && t.layout == layout) {
            (table.has_header, table.gap) = (true, 0);
            return;
        }
        self.end();
        self.is_cut_short = false;
        let before = header.split("name").next().unwrap_or("").trim_end();
        let is_quoting = before.chars().all(|c| ">*#/ ".contains(c));
        let quoting = if is_quoting { before.to_owned() } else { String::new() };
        self.open = Some(OpenTable { layout, quoting, has_header: true, rows: Vec::new(), gap: 0 });
    }

    /// Adds a whole table that was read in another form.
    pub fn add(&mut self, rows: Vec<Lock>) {
        self.tables.push(rows);
    }

    pub fn end(&mut self) {
        match self.open.take() {
            Some(table) if table.has_header => self.add(table.rows),
            Some(table) => self.loose_rows = table.rows,
            None => {}
        }
    }
}
