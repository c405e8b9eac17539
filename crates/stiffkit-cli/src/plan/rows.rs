//! Which rows `solve` writes.

use stiffkit::Output;

use super::setup::Setup;
use crate::args::{SolveArgs, TableFormat};
use crate::fault::Message;

/// XPPAUT's spacing of rows, used if it gives a sensible number of them.
const DEFAULT_SPACING: f64 = 0.05;
const SENSIBLE_ROWS: std::ops::RangeInclusive<f64> = 10.0..=100_000.0;
const MOST_CSV_ROWS: usize = 100_000_000;
/// Fewer, since the times of a JSON table wait in memory.
const MOST_JSON_ROWS: usize = 10_000_000;

pub(crate) fn rows(args: &SolveArgs, setup: &Setup<'_>) -> Result<Output, Message> {
    let (output, length) = (&args.output, (setup.span.1 - setup.span.0).abs());
    let suits = args.run.step.is_none() && SENSIBLE_ROWS.contains(&(length / DEFAULT_SPACING));
    let settings = setup.model.settings();
    let in_file = match settings.nout.filter(|_| args.run.as_xppaut) {
        Some(nout) => Some(nout as f64 * settings.dt.map_or(DEFAULT_SPACING, f64::abs)),
        None => settings.dt.map(f64::abs),
    };
    let most = match output.format {
        TableFormat::Csv => MOST_CSV_ROWS,
        TableFormat::Json => MOST_JSON_ROWS,
    };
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

/// The time before which no rows are written, if there is one.
pub(crate) fn first_time(args: &SolveArgs, setup: &Setup<'_>) -> Option<f64> {
    /// A row that rounding has put just before `trans` still counts.
    const ROUNDING: f64 = 1e-12;
    let trans =
        setup.model.settings().trans.filter(|_| args.run.as_xppaut && args.output.at.is_empty())?;
    let size = trans.abs() * (1.0 - ROUNDING);
    Some(if setup.span.0 <= setup.span.1 { size.copysign(trans) } else { -size })
}
