//! Finds how much of a sweep a file already holds.
//!
//! The table alone is the record. Every row must begin with its member's values, and a few are
//! solved again, which shows whether the model and the options are the same too.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::path::Path;

use super::plan::Plan;
use crate::fault::Message;
use crate::output::{Cell, FAILED};

/// Besides the first and the last, one row in this many is solved again.
const SAMPLE_SPACING: u64 = 100;
const MOST_SAMPLES: u64 = 1000;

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
        _ => read(path, plan),
    };
    outcome.map_err(|cause| {
        Message::new(format!("cannot resume {}: {cause}", path.display())).help([
            "repeat the model and options that wrote it, or leave out `--resume` to replace it",
        ])
    })
}

fn read(path: &Path, plan: &Plan<'_>) -> Result<Done, String> {
    let another = |sign: &str| Err(format!("it is from another sweep: {sign}"));
    let mut file = BufReader::new(File::open(path).map_err(|error| error.to_string())?);
    let mut next = |most: usize| {
        let mut line = Vec::new();
        let outcome = file.by_ref().take(most as u64).read_until(b'\n', &mut line);
        outcome.map(|_| line).map_err(|error| error.to_string())
    };
    let (header, mut done) = (next(plan.table.header().len())?, Done::default());
    if !plan.table.header().starts_with(&header) {
        return another("its columns differ");
    } else if header != plan.table.header() {
        return Ok(done);
    }
    done.bytes = header.len() as u64;

    let spacing = SAMPLE_SPACING.max(plan.grid.len / MOST_SAMPLES);
    let (mut samples, mut last, longest) = (Vec::new(), None, plan.table.longest_line());
    loop {
        let line = next(longest)?;
        if done.rows == plan.grid.len && !line.is_empty() {
            return another("it has more rows than the grid has members");
        }
        let mut beginning = Vec::new();
        plan.table.cells(plan.varied(done.rows), &mut beginning);
        beginning.push(b',');
        let is_cut = !line.ends_with(b"\n") && line.len() < longest;
        if is_cut && (line.starts_with(&beginning) || beginning.starts_with(&line)) {
            break;
        } else if !line.starts_with(&beginning) {
            return another(&format!("row {} is not for the values of this grid", done.rows + 1));
        }
        let cells = plan.table.read(&line).ok_or(format!("row {} is damaged", done.rows + 1))?;
        done.failures += u64::from(matches!(cells[plan.grid.axes.len()], Cell::Word(FAILED)));
        done.bytes += line.len() as u64;
        last = Some((done.rows, line));
        samples.extend(last.take_if(|_| done.rows.is_multiple_of(spacing)));
        done.rows += 1;
    }
    samples.extend(last);
    match first_difference(plan, &samples) {
        Some(member) => {
            another(&format!("this model and these options give another row {}", member + 1))
        }
        None => Ok(done),
    }
}

fn first_difference(plan: &Plan<'_>, samples: &[(u64, Vec<u8>)]) -> Option<u64> {
    let mut kept = samples.iter();
    let flow = plan.solve(samples.iter().map(|sample| sample.0), |row| match kept.next() {
        Some((member, line)) if *line != row.line => ControlFlow::Break(*member),
        _ => ControlFlow::Continue(()),
    });
    flow.break_value()
}
