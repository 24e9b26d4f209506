//! Aligned columns.

use super::{escape, width, Output, Style};
use std::io::{self, Write};

/// One very long name must not push every other row off the screen.
const WIDEST_PADDING: usize = 64;

/// The side of its column that a cell keeps to.
#[derive(Clone, Copy, Debug)]
pub enum Align {
    /// For text.
    Left,
    /// For numbers.
    Right,
}

/// Rows under a heading. Cells are escaped as they are added.
pub struct Table {
    aligns: Vec<Align>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with these headings and no rows.
    pub fn new(columns: &[(&str, Align)]) -> Self {
        let mut table = Self { aligns: columns.iter().map(|c| c.1).collect(), rows: Vec::new() };
        table.row(columns.iter().map(|column| column.0));
        table
    }

    /// Adds a row.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        self.rows.push(cells.into_iter().map(|cell| escape(cell.as_ref()).into_owned()).collect());
    }

    /// The heading, then each row.
    pub fn lines(&self) -> Vec<String> {
        let mut widths = vec![0; self.aligns.len()];
        for row in &self.rows {
            for (widest, cell) in widths.iter_mut().zip(row) {
                *widest = width(cell).min(WIDEST_PADDING).max(*widest);
            }
        }
        let line = |row: &Vec<String>| {
            let cells = row.iter().zip(&widths).zip(&self.aligns).map(|((cell, widest), align)| {
                let padding = " ".repeat(widest.saturating_sub(width(cell)));
                match align {
                    Align::Left => format!("{cell}{padding}"),
                    Align::Right => format!("{padding}{cell}"),
                }
            });
            cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
        };
        self.rows.iter().map(line).collect()
    }

    /// Prints the table, its heading in bold.
    pub fn print(&self, out: &mut Output) -> io::Result<()> {
        for (index, line) in self.lines().into_iter().enumerate() {
            let line = if index == 0 { out.paint(Style::Bold, &line) } else { line };
            writeln!(out, "{line}")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_after_escaping() {
        let mut table = Table::new(&[("NAME", Align::Left), ("PID", Align::Right)]);
        table.row(["a\nlock", "7"]);
        table.row(["日本", "1234"]);
        assert_eq!(table.lines(), ["NAME      PID", r"a\nlock     7", "日本     1234"]);
    }
}
