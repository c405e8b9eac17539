//! Rows as CSV or JSON, formatted as they come.

use serde_json::json;
use stiffkit::{Failure, Solution, Status};

use crate::args::TableFormat;

pub(crate) struct Table {
    format: TableFormat,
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
    pub(crate) fn new(format: TableFormat) -> Self {
        Self { format, times: Vec::new() }
    }

    pub(crate) fn header(&self, names: &[&str]) -> String {
        let header = match self.format {
            TableFormat::Csv => {
                names.iter().fold("t".to_owned(), |line, name| line + "," + &csv_text(name))
            }
            TableFormat::Json => format!(r#"{{"names":{},"y":["#, json!(names)),
        };
        header + "\n"
    }

    pub(crate) fn row(&mut self, t: f64, values: &[f64], out: &mut Vec<u8>) {
        match self.format {
            TableFormat::Csv => {
                let mut digits = ryu::Buffer::new();
                out.extend(digits.format(t).as_bytes());
                for &value in values {
                    out.push(b',');
                    out.extend(digits.format(value).as_bytes());
                }
            }
            TableFormat::Json => {
                out.push(if self.times.is_empty() { b' ' } else { b',' });
                self.times.push(t);
                write_json(out, &values);
            }
        }
        out.push(b'\n');
    }

    pub(crate) fn end(&self, solution: &Solution, failure: Option<&Failure>, out: &mut Vec<u8>) {
        if self.format == TableFormat::Csv {
            return;
        }
        out.push(b']');
        write_field(out, "t", &self.times);
        write_field(out, "events", &solution.events());
        write_field(out, "stats", solution.stats());
        write_field(out, "status", &status_word(solution.status()));
        if let Some(failure) = failure {
            write_field(out, "error", &failure.to_string());
        }
        out.extend(b"}\n");
    }
}

fn write_field(out: &mut Vec<u8>, name: &str, value: &impl serde::Serialize) {
    out.extend(format!(",\n\"{name}\":").as_bytes());
    write_json(out, value);
}

fn write_json(out: &mut Vec<u8>, value: &impl serde::Serialize) {
    serde_json::to_writer(out, value).expect("numbers and texts fit into a vector");
}

/// The status of a run that failed or was refused.
pub(crate) const FAILED: &str = "failed";

pub(crate) fn status_word(status: Status) -> &'static str {
    match status {
        Status::Completed => "ok",
        Status::Stopped => "stopped",
        _ => FAILED,
    }
}

pub(crate) fn csv_text(text: &str) -> String {
    if text.contains([',', '"', ';']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.into()
    }
}
