//! Rows as CSV or JSON, formatted as they come.

use serde_json::json;
use stiffkit::{Failure, Solution, Status};

use crate::args::TableFormat;

pub(crate) struct Table {
    format: TableFormat,
    /// Whole lines that are yet to be written.
    pub(crate) pending: Vec<u8>,
    /// JSON lists the times apart from the rows, so they wait for the end.
    times: Vec<f64>,
}

impl TableFormat {
    pub(crate) fn most_rows(self) -> usize {
        match self {
            Self::Csv => 100_000_000,
            Self::Json => 10_000_000,
        }
    }
}

impl Table {
    pub(crate) fn new(format: TableFormat, names: &[&str]) -> Self {
        let header = match format {
            TableFormat::Csv => {
                names.iter().fold("t".to_owned(), |line, name| line + "," + &csv_text(name))
            }
            TableFormat::Json => format!(r#"{{"names":{},"y":["#, json!(names)),
        };
        Self { format, pending: (header + "\n").into_bytes(), times: Vec::new() }
    }

    pub(crate) fn row(&mut self, t: f64, values: &[f64]) {
        match self.format {
            TableFormat::Csv => {
                let mut digits = ryu::Buffer::new();
                self.pending.extend(digits.format(t).as_bytes());
                for &value in values {
                    self.pending.push(b',');
                    self.pending.extend(digits.format(value).as_bytes());
                }
            }
            TableFormat::Json => {
                self.pending.push(if self.times.is_empty() { b' ' } else { b',' });
                self.times.push(t);
                self.json(&values);
            }
        }
        self.pending.push(b'\n');
    }

    pub(crate) fn end(&mut self, solution: &Solution, failure: Option<&Failure>) {
        if self.format == TableFormat::Csv {
            return;
        }
        self.pending.push(b']');
        let times = std::mem::take(&mut self.times);
        self.field("t", &times);
        self.field("events", &solution.events());
        self.field("stats", solution.stats());
        self.field("status", &status_word(solution.status()));
        if let Some(failure) = failure {
            self.field("error", &failure.to_string());
        }
        self.pending.extend(b"}\n");
    }

    fn field(&mut self, name: &str, value: &impl serde::Serialize) {
        self.pending.extend(format!(",\n\"{name}\":").as_bytes());
        self.json(value);
    }

    fn json(&mut self, value: &impl serde::Serialize) {
        serde_json::to_writer(&mut self.pending, value)
            .expect("numbers and texts fit into a vector");
    }
}

pub(crate) fn status_word(status: Status) -> &'static str {
    match status {
        Status::Completed => "ok",
        Status::Stopped => "stopped",
        _ => "failed",
    }
}

pub(crate) fn csv_text(text: &str) -> String {
    if text.contains([',', '"', ';']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.into()
    }
}
