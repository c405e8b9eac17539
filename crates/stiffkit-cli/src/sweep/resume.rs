//! Finds how much of a sweep a file already holds.
//!
//! The table alone is the record. Every row must begin with its member's values, and a few are
//! solved again, which shows whether the model and the options are the same too.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::path::Path;

use super::compare::{self, Sample};
use super::plan::Plan;
use crate::fault::Message;
use crate::output::{Cell, FAILED};

/// Besides the first and the last, one row in this many is solved again.
const SAMPLE_SPACING: u64 = 100;
const MOST_SAMPLES: u64 = 1000;
/// Rows that are not the same to the bit are judged by about this many or more.
const FEWEST_TO_JUDGE: u64 = 16;

/// The finished part of a table.
#[derive(Default)]
pub(super) struct Done {
    pub(super) rows: u64,
    pub(super) failures: u64,
    pub(super) bytes: u64,
}

/// Changes nothing. A file that does not exist holds no rows.
pub(super) fn examine(path: &Path, plan: &Plan<'_>) -> Result<Done, Message> {
    let outcome = match path.metadata() {
        _ if path == Path::new("-") => Err("standard output cannot be resumed".into()),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(Done::default()),
        Ok(metadata) if !metadata.is_file() => Err("it is not a regular file".into()),
        _ => verified(path, plan),
    };
    outcome.map_err(|cause| {
        Message::new(format!("cannot resume {}: {cause}", path.display())).help([
            "repeat the model and options that wrote it, or leave out `--resume` to replace it",
        ])
    })
}

fn another(sign: &str) -> String {
    format!("it is from another sweep: {sign}")
}

fn verified(path: &Path, plan: &Plan<'_>) -> Result<Done, String> {
    let spacing = SAMPLE_SPACING.max(plan.grid.len / MOST_SAMPLES);
    let (done, samples) = read(path, plan, spacing)?;
    if solved(plan, samples).iter().all(|(stored, own)| stored == own) {
        return Ok(done);
    }
    let (_, samples) = read(path, plan, spacing.min(done.rows / FEWEST_TO_JUDGE).max(1))?;
    let warning = compare::judge(plan, &solved(plan, samples)).map_err(|sign| another(&sign))?;
    warning.about(&path.display().to_string()).warn();
    Ok(done)
}

/// Each stored row with the one that this run gives.
fn solved(plan: &Plan<'_>, stored: Vec<Sample>) -> Vec<(Sample, Sample)> {
    let mut own = Vec::new();
    let _ = plan.solve(stored.iter().map(|sample| sample.member), |row| {
        let cells = plan.table.read(&row.line).unwrap_or_default();
        own.push(Sample::new(stored[own.len()].member, &cells[plan.grid.axes.len()..]));
        ControlFlow::<()>::Continue(())
    });
    stored.into_iter().zip(own).collect()
}

fn read(path: &Path, plan: &Plan<'_>, spacing: u64) -> Result<(Done, Vec<Sample>), String> {
    let mut file = BufReader::new(File::open(path).map_err(|error| error.to_string())?);
    let mut next = |most: usize| {
        let mut line = Vec::new();
        let outcome = file.by_ref().take(most as u64).read_until(b'\n', &mut line);
        outcome.map(|_| line).map_err(|error| error.to_string())
    };
    let tables = [&plan.table, &plan.first_table];
    let (header, mut done) = (next(plan.table.header().len())?, Done::default());
    if !tables.iter().any(|table| table.header().starts_with(&header)) {
        return Err(another("its columns differ"));
    } else if tables.iter().all(|table| table.header() != header) {
        return Ok((done, Vec::new()));
    }
    done.bytes = header.len() as u64;

    let (mut samples, mut last, longest) = (Vec::new(), None, plan.table.longest_line());
    loop {
        let (line, row) = (next(longest)?, done.rows + 1);
        if done.rows == plan.grid.len && !line.is_empty() {
            return Err(another("it has more rows than the grid has members"));
        }
        let is_cut = !line.ends_with(b"\n") && line.len() < longest;
        let is_of_member = tables.iter().any(|table| {
            let mut beginning = Vec::new();
            table.cells(plan.varied(done.rows), &mut beginning);
            beginning.push(b',');
            line.starts_with(&beginning) || (is_cut && beginning.starts_with(&line))
        });
        if !is_of_member {
            return Err(another(&format!("row {row} is not for the values of this grid")));
        } else if is_cut {
            samples.extend(last);
            return Ok((done, samples));
        }
        let cells = tables.iter().find_map(|table| table.read(&line));
        let cells = cells.ok_or_else(|| format!("row {row} is damaged, or has other columns"))?;
        let results = &cells[plan.grid.axes.len()..];
        done.failures += u64::from(matches!(results[0], Cell::Word(FAILED)));
        done.bytes += line.len() as u64;
        last = Some(Sample::new(done.rows, results));
        samples.extend(last.take_if(|_| done.rows.is_multiple_of(spacing)));
        done.rows += 1;
    }
}
