use std::io::{Write, stdout};

use console::{Term, measure_text_width, truncate_str};
use holdgate_api::text::visible;

use super::{Tone, note, one_line};
use crate::failure::Result;

const GAP: usize = 2;
const NARROWEST_LAST_COLUMN: usize = 24;

pub struct Cell {
    text: String,
    tone: Tone,
}

impl Cell {
    pub fn new(tone: Tone, text: impl AsRef<str>) -> Self {
        Self { text: visible(&one_line(text.as_ref())), tone }
    }
}

impl<T: AsRef<str>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self::new(Tone::Plain, text)
    }
}

/// Aligned columns, a row a line, so that `grep` and `awk` work on them.
pub struct Table {
    rows: Vec<Vec<Cell>>,
    has_header: bool,
}

impl Table {
    /// On a terminal, the last column is cut to fit.
    pub fn new(header: &[&str]) -> Self {
        let header = header.iter().map(|title| Cell::new(Tone::Strong, title.to_uppercase())).collect();
        Self { rows: vec![header], has_header: true }
    }

    /// Labels and their values, for one thing. Nothing is cut.
    pub fn fields() -> Self {
        Self { rows: Vec::new(), has_header: false }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = Cell>) {
        self.rows.push(cells.into_iter().collect());
    }

    /// A field with an empty value is left out.
    pub fn field(&mut self, label: &str, value: impl Into<Cell>) {
        let value = value.into();
        if !value.text.is_empty() {
            self.row([Cell::new(Tone::Faint, label), value]);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len() == usize::from(self.has_header)
    }

    /// With no rows, says `when_empty` on stderr instead.
    pub fn print_or(&self, when_empty: &str) -> Result {
        if self.is_empty() {
            note::line(when_empty);
            return Ok(());
        }
        self.print()
    }

    pub fn print(&self) -> Result {
        let screen = Term::stdout().size_checked().filter(|_| self.has_header);
        Ok(stdout().write_all(self.render(screen.map(|(_, columns)| columns.into())).as_bytes())?)
    }

    fn render(&self, screen_width: Option<usize>) -> String {
        let mut widths = vec![0; self.rows.iter().map(Vec::len).max().unwrap_or(0)];
        for (column, cell) in self.rows.iter().flat_map(|row| row.iter().enumerate()) {
            widths[column] = widths[column].max(measure_text_width(&cell.text));
        }
        let before_last: usize = widths.iter().rev().skip(1).map(|width| width + GAP).sum();
        if let (Some(screen), Some(last)) = (screen_width, widths.last_mut()) {
            *last = screen.saturating_sub(before_last).max(NARROWEST_LAST_COLUMN);
        }
        self.rows.iter().map(|row| render_row(row, &widths)).collect()
    }
}

fn render_row(row: &[Cell], widths: &[usize]) -> String {
    let mut line = String::new();
    for (cell, &width) in row.iter().zip(widths) {
        let used = measure_text_width(&cell.text);
        let text = if used > width { truncate_str(&cell.text, width, "…") } else { (&cell.text).into() };
        line += &cell.tone.paint(&text, &stdout());
        line += &" ".repeat(width.saturating_sub(used) + GAP);
    }
    format!("{}\n", line.trim_end())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rendered(rows: &[[&str; 2]], screen_width: Option<usize>) -> String {
        let mut table = Table::fields();
        rows.iter().for_each(|row| table.row(row.map(Cell::from)));
        table.render(screen_width)
    }

    #[test]
    fn wide_characters_line_up() {
        assert_eq!(rendered(&[["日本", "a"], ["x", "b"]], None), "日本  a\nx     b\n");
    }

    #[test]
    fn a_cell_can_neither_add_a_row_nor_move_the_cursor() {
        assert_eq!(rendered(&[["a\nb", "\u{1B}[2J\r"]], None), "a b  <U+001B>[2J<U+000D>\n");
    }

    #[test]
    fn the_last_column_is_cut_to_the_screen() {
        let line = rendered(&[["name", &"x".repeat(99)]], Some(40));
        assert_eq!(line, format!("name  {}…\n", "x".repeat(33)));
    }
}
