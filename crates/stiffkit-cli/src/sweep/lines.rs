//! The text of a sweep's table: a line for each member.

use serde_json::json;

use crate::args::TableFormat;
use crate::solve::csv_text;

pub(super) struct Lines {
    format: TableFormat,
    pub(super) header: Vec<u8>,
    /// What precedes each field of a line.
    leads: Vec<String>,
    /// The number of fields before the status.
    varied: usize,
}

impl Lines {
    pub(super) fn new<'n>(
        format: TableFormat,
        varied: &'n [String],
        columns: impl Iterator<Item = &'n str>,
    ) -> Self {
        let names = varied.iter().map(String::as_str).chain(["status", "t"]).chain(columns);
        let names: Vec<_> = names.collect();
        let lead = |(k, name)| match (format, k) {
            (TableFormat::Csv, 0) => String::new(),
            (TableFormat::Csv, _) => ",".into(),
            (TableFormat::Json, 0) => format!("{{{}:", json!(name)),
            (TableFormat::Json, _) => format!(",{}:", json!(name)),
        };
        let header = match format {
            TableFormat::Csv => {
                names.iter().map(|name| csv_text(name)).collect::<Vec<_>>().join(",") + "\n"
            }
            TableFormat::Json => String::new(),
        };
        let leads = names.into_iter().enumerate().map(lead).collect();
        Self { format, header: header.into(), leads, varied: varied.len() }
    }

    /// An upper bound on the bytes of a line.
    pub(super) fn longest(&self) -> usize {
        self.leads.iter().map(|lead| lead.len() + 26).sum()
    }

    /// A line up to its status.
    pub(super) fn beginning(&self, values: impl Iterator<Item = f64>) -> Vec<u8> {
        let mut line = Vec::with_capacity(self.longest());
        self.numbers(&self.leads[..self.varied], values, &mut line);
        line.extend(self.leads[self.varied].bytes().chain(self.quote()));
        line
    }

    /// Completes a line. Results that are missing are written as NaN.
    pub(super) fn finish(
        &self,
        line: &mut Vec<u8>,
        status: &str,
        results: impl Iterator<Item = f64>,
    ) {
        line.extend(status.bytes().chain(self.quote()));
        self.numbers(
            &self.leads[self.varied + 1..],
            results.chain(std::iter::repeat(f64::NAN)),
            line,
        );
        line.extend(if self.format == TableFormat::Json { &b"}\n"[..] } else { b"\n" });
    }

    /// Whether a line has as many fields as it should.
    pub(super) fn is_complete(&self, line: &[u8]) -> bool {
        let commas = |text: &[u8]| text.iter().filter(|&&byte| byte == b',').count();
        commas(line) == self.leads.iter().map(|lead| commas(lead.as_bytes())).sum::<usize>()
    }

    fn quote(&self) -> Option<u8> {
        (self.format == TableFormat::Json).then_some(b'"')
    }

    fn numbers(&self, leads: &[String], values: impl Iterator<Item = f64>, line: &mut Vec<u8>) {
        let mut digits = ryu::Buffer::new();
        for (lead, value) in leads.iter().zip(values) {
            let is_null = self.format == TableFormat::Json && !value.is_finite();
            line.extend(lead.as_bytes());
            line.extend(if is_null { "null" } else { digits.format(value) }.as_bytes());
        }
    }
}
