//! `stiffkit solve`: one run, with its rows written as they are reached.

mod plot;
mod setup;
mod sink;
mod table;

use std::cell::RefCell;

use stiffkit::{Error, Output};

use crate::args::SolveArgs;
use crate::fault::{Fault, Message};
pub(crate) use setup::Setup;
use sink::Sink;
pub(crate) use table::{FAILED, csv_text, status_word};

/// XPPAUT's spacing of rows, used if it gives a sensible number of them.
const DEFAULT_SPACING: f64 = 0.05;
const SENSIBLE_ROWS: std::ops::RangeInclusive<f64> = 10.0..=100_000.0;

pub(crate) fn run(args: &SolveArgs) -> Result<(), Fault> {
    let setup = Setup::read(&args.run)?;
    let output = rows(args, &setup)?;
    let sink = RefCell::new(Sink::open(args, setup.columns.clone())?);
    let problem = setup.problem(&setup.model).output(output);
    let problem = problem
        .stream(|t, y, p| sink.borrow_mut().row(t, y, p))
        .observer(|t, _| sink.borrow_mut().reached(t, setup.span));
    let outcome = setup.integrator(problem)?.solve();

    let (solution, failure) = match &outcome {
        Ok(solution) => (solution, None),
        Err(Error::Failed(failure)) => (failure.solution(), Some(&**failure)),
        Err(error) => return Err(Message::new(error).into()),
    };
    match (sink.into_inner().close(solution, failure), failure) {
        (Ok(()) | Err(Fault::ClosedPipe), Some(failure)) => {
            Err(Fault::Failed(setup.failure(failure)))
        }
        (written, _) => written,
    }
}

/// Which rows to write.
fn rows(args: &SolveArgs, setup: &Setup<'_>) -> Result<Output, Message> {
    let (output, length) = (&args.output, (setup.span.1 - setup.span.0).abs());
    let suits = args.run.step.is_none() && SENSIBLE_ROWS.contains(&(length / DEFAULT_SPACING));
    let in_file = setup.model.settings().dt.map(f64::abs);
    let most = output.format.most_rows();
    match output.every.or(in_file).or(suits.then_some(DEFAULT_SPACING)) {
        _ if !output.at.is_empty() => Ok(Output::At(output.at.clone())),
        None => Ok(Output::Steps),
        Some(_) if output.every_step => Ok(Output::Steps),
        Some(spacing) if spacing > 0.0 && length / spacing > most as f64 => {
            Err(Message::new(format!(
                "a row every {spacing:?} gives {:.1e} rows, which exceeds the limit of {most} rows",
                length / spacing
            ))
            .help(["choose fewer with `--every`, `--at` or `--every-step`"]))
        }
        Some(spacing) => Ok(Output::Every(spacing)),
    }
}
