//! `stiffkit solve`: one run, with its rows written as they are reached.

mod plot;
mod setup;
mod table;

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::path::Path;

use stiffkit::model::Columns;
use stiffkit::{Error, Output};

use crate::args::SolveArgs;
use crate::fault::{Fault, Message};
use crate::files::Destination;
use crate::progress::Progress;
use plot::Plot;
pub(crate) use setup::Setup;
use table::Table;
pub(crate) use table::{csv_text, status_word};

/// XPPAUT's spacing of rows, used if it gives a sensible number of them.
const DEFAULT_SPACING: f64 = 0.05;
const SENSIBLE_ROWS: std::ops::RangeInclusive<f64> = 10.0..=100_000.0;
/// The bytes of rows that are gathered for one write.
const CHUNK: usize = 1 << 16;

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
    let mut sink = sink.into_inner();
    sink.table.end(solution, failure);
    match (sink.close(), failure) {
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

/// Takes the rows to the table and the plot.
struct Sink {
    columns: Columns,
    table: Table,
    destination: Destination,
    plot: Option<(Plot, Destination)>,
    progress: Progress,
    /// The first write that failed.
    fault: Option<Fault>,
}

impl Sink {
    fn open(args: &SolveArgs, columns: Columns) -> Result<Self, Message> {
        let names: Vec<_> = columns.names().collect();
        let (model, method) = (args.run.model.as_path(), Path::new(&args.run.method));
        let table_path = args.output.output.as_deref().unwrap_or(Path::new("-"));
        let destination = Destination::open(table_path, &[model, method])?;
        let plot = args.plot.plot.as_ref().map(|path| {
            let title = model.file_stem().filter(|stem| *stem != "-").unwrap_or_default();
            let plot = Plot::new(&args.plot, &title.to_string_lossy(), &names)?;
            Destination::open(path, &[model, method, table_path])
                .map(|destination| (plot, destination))
        });
        let (table, plot) = (Table::new(args.output.format, &names), plot.transpose()?);
        Ok(Self { columns, table, destination, plot, progress: Progress::new(), fault: None })
    }

    fn row(&mut self, t: f64, y: &[f64], p: &[f64]) -> ControlFlow<()> {
        let values = self.columns.row(t, y, p);
        self.table.row(t, values);
        if let Some((plot, _)) = &mut self.plot {
            plot.row(t, values);
        }
        if self.table.pending.len() >= CHUNK {
            self.flush();
        }
        self.flow()
    }

    fn reached(&mut self, t: f64, (start, end): (f64, f64)) -> ControlFlow<()> {
        if self.progress.update((t - start) / (end - start), || format!("t = {t:.4e}")) {
            self.flush();
        }
        self.flow()
    }

    /// A plot is still wanted when only the head of the table is.
    fn flow(&self) -> ControlFlow<()> {
        match (&self.fault, &self.plot) {
            (None, _) | (Some(Fault::ClosedPipe), Some(_)) => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }

    fn flush(&mut self) {
        if self.fault.is_none() {
            self.fault =
                self.progress.suspend(|| self.destination.write(&self.table.pending)).err();
        }
        self.table.pending.clear();
    }

    fn close(mut self) -> Result<(), Fault> {
        self.flush();
        if let (ControlFlow::Continue(()), Some((plot, mut destination))) = (self.flow(), self.plot)
        {
            destination.write(plot.into_svg().as_bytes())?;
        }
        self.fault.map_or(Ok(()), Err)
    }
}
