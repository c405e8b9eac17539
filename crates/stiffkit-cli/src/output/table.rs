//! The one table writer: cells to a line of CSV or JSON.

use serde_json::json;
use stiffkit::Status;

/// The status of a run that failed or was refused.
pub(crate) const FAILED: &str = "failed";
/// No cell is longer: a number has at most 24 characters.
const LONGEST_CELL: usize = 26;

pub(crate) fn status_word(status: Status) -> &'static str {
    match status {
        Status::Completed => "ok",
        Status::Stopped => "stopped",
        _ => FAILED,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    Csv,
    /// Each line is a JSON array.
    Arrays,
    /// Each line is a JSON object, with the names as keys.
    Objects,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Cell<'a> {
    Number(f64),
    /// Letters alone, which need no escape.
    Word(&'a str),
}

pub(crate) struct Table {
    layout: Layout,
    header: String,
    /// What precedes each cell of a line.
    leads: Vec<String>,
}

impl Table {
    pub(crate) fn new(layout: Layout, names: &[&str]) -> Self {
        let lead = |(k, name)| match (layout, k) {
            (Layout::Csv, 0) => String::new(),
            (Layout::Arrays, 0) => "[".into(),
            (Layout::Csv | Layout::Arrays, _) => ",".into(),
            (Layout::Objects, 0) => format!("{{{}:", json!(name)),
            (Layout::Objects, _) => format!(",{}:", json!(name)),
        };
        let header = match layout {
            Layout::Csv => {
                names.iter().map(|name| csv_text(name)).collect::<Vec<_>>().join(",") + "\n"
            }
            Layout::Arrays | Layout::Objects => String::new(),
        };
        Self { layout, header, leads: names.iter().enumerate().map(lead).collect() }
    }

    /// The line of names, if the layout has one.
    pub(crate) fn header(&self) -> &[u8] {
        self.header.as_bytes()
    }

    /// An upper bound on the bytes of a line.
    pub(crate) fn longest_line(&self) -> usize {
        self.leads.iter().map(|lead| lead.len() + LONGEST_CELL).sum()
    }

    /// Appends a line. Cells that are missing are written as NaN, which is `null` in JSON.
    pub(crate) fn line<'c>(&self, cells: impl Iterator<Item = Cell<'c>>, out: &mut Vec<u8>) {
        self.cells(cells.chain(std::iter::repeat(Cell::Number(f64::NAN))), out);
        out.extend(self.ending().as_bytes());
    }

    /// Appends the beginning of a line.
    pub(crate) fn cells<'c>(&self, cells: impl Iterator<Item = Cell<'c>>, out: &mut Vec<u8>) {
        let mut digits = ryu::Buffer::new();
        for (lead, cell) in self.leads.iter().zip(cells) {
            out.extend(lead.as_bytes());
            match (cell, self.layout) {
                (Cell::Word(word), Layout::Csv) => out.extend(word.as_bytes()),
                (Cell::Word(word), _) => write_json(out, &word),
                (Cell::Number(value), Layout::Arrays) => write_json(out, &value),
                (Cell::Number(value), Layout::Objects) if !value.is_finite() => out.extend(b"null"),
                (Cell::Number(value), _) => out.extend(digits.format(value).as_bytes()),
            }
        }
    }

    /// The cells of a line as [`Table::line`] writes it, or `None` if it is not one.
    pub(crate) fn read<'l>(&self, line: &'l [u8]) -> Option<Vec<Cell<'l>>> {
        let mut rest = str::from_utf8(line).ok()?.strip_suffix(self.ending())?;
        let mut cells = Vec::with_capacity(self.leads.len());
        for lead in &self.leads {
            rest = rest.strip_prefix(lead)?;
            let (text, after) = rest.split_at(rest.find(',').unwrap_or(rest.len()));
            rest = after;
            cells.push(match text.parse() {
                Ok(value) => Cell::Number(value),
                Err(_) if text == "null" => Cell::Number(f64::NAN),
                Err(_) => Cell::Word(text.trim_matches('"')),
            });
        }
        rest.is_empty().then_some(cells)
    }

    fn ending(&self) -> &'static str {
        match self.layout {
            Layout::Csv => "\n",
            Layout::Arrays if self.leads.is_empty() => "[]\n",
            Layout::Arrays => "]\n",
            Layout::Objects => "}\n",
        }
    }
}

pub(super) fn write_json(out: &mut Vec<u8>, value: &impl serde::Serialize) {
    serde_json::to_writer(out, value).expect("numbers and texts fit into a vector");
}

fn csv_text(text: &str) -> String {
    if text.contains([',', '"', ';']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.into()
    }
}
