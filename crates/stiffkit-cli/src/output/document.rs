//! The result of one solve: its table, and in JSON the object around that.

use serde_json::json;
use stiffkit::{Failure, Solution};

use super::table::{Cell, FAILED, Layout, Table, status_word, write_json};
use crate::args::TableFormat;

/// What a second solve has made of a result.
#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Check {
    Passed,
    Doubtful,
    Skipped,
}

pub(crate) struct Document {
    table: Table,
    beginning: Vec<u8>,
    /// JSON lists the times apart from the rows, so they wait for the end. CSV has none.
    times: Option<Vec<f64>>,
}

impl Document {
    pub(crate) fn new(format: TableFormat, names: &[&str]) -> Self {
        match format {
            TableFormat::Csv => {
                let table = Table::new(Layout::Csv, &[&["t"], names].concat());
                Self { beginning: table.header().into(), table, times: None }
            }
            TableFormat::Json => Self {
                table: Table::new(Layout::Arrays, names),
                beginning: format!("{{\"names\":{},\"y\":[\n", json!(names)).into(),
                times: Some(Vec::new()),
            },
        }
    }

    pub(crate) fn beginning(&self) -> &[u8] {
        &self.beginning
    }

    pub(crate) fn row(&mut self, t: f64, values: &[f64], out: &mut Vec<u8>) {
        if let Some(times) = &mut self.times {
            out.push(if times.is_empty() { b' ' } else { b',' });
            times.push(t);
        }
        let time = self.times.is_none().then_some(t);
        self.table.line(time.iter().chain(values).copied().map(Cell::Number), out);
    }

    pub(crate) fn end(
        &self,
        solution: &Solution,
        failure: Option<&Failure>,
        check: Check,
        out: &mut Vec<u8>,
    ) {
        self.end_with(Some(solution), failure.map(Failure::to_string), check, out);
    }

    /// Ends a run that has given rows, but no solution.
    pub(crate) fn end_interrupted(&self, out: &mut Vec<u8>) {
        self.end_with(None, Some("the run was interrupted".into()), Check::Skipped, out);
    }

    fn end_with(
        &self,
        solution: Option<&Solution>,
        error: Option<String>,
        check: Check,
        out: &mut Vec<u8>,
    ) {
        let Some(times) = &self.times else { return };
        out.push(b']');
        write_field(out, "t", times);
        if let Some(solution) = solution {
            write_field(out, "events", &solution.events());
            write_field(out, "stats", solution.stats());
        }
        write_field(out, "status", &solution.map_or(FAILED, |it| status_word(it.status())));
        write_field(out, "check", &check);
        if let Some(error) = error {
            write_field(out, "error", &error);
        }
        out.extend(b"}\n");
    }
}

fn write_field(out: &mut Vec<u8>, name: &str, value: &impl serde::Serialize) {
    out.extend(format!(",\n\"{name}\":").as_bytes());
    write_json(out, value);
}
