//! Takes the rows of a run to the table and the plot.

use std::ops::ControlFlow;
use std::path::Path;

use stiffkit::model::Columns;
use stiffkit::{Failure, Solution};

use super::errors::Errors;
use crate::args::SolveArgs;
use crate::fault::{Fault, Message};
use crate::output::{Check, Destination, Document, Gatherer, Outlet, Plot};
use crate::plan::Setup;

pub(super) struct Sink {
    columns: Columns,
    errors: Option<Errors>,
    rows: u64,
    document: Document,
    outlet: Outlet,
    plot: Option<(Plot, Destination)>,
}

impl Sink {
    pub(super) fn open(args: &SolveArgs, setup: &Setup<'_>) -> Result<Self, Message> {
        let mut names: Vec<_> = setup.columns.names().collect();
        let errors = args.output.error_estimate.then(|| Errors::new(setup));
        let error_names = errors.as_ref().map(|errors| errors.names(&names)).unwrap_or_default();
        names.extend(error_names.iter().map(String::as_str));
        let (model, method) = (args.run.model.as_path(), Path::new(&args.run.method));
        let table_path = args.output.output.as_deref().unwrap_or(Path::new("-"));
        let mut outlet = Outlet::new(Destination::open(table_path, &[model, method])?);
        let plot = args.plot.plot.as_ref().map(|path| {
            let title = model.file_stem().filter(|stem| *stem != "-").unwrap_or_default();
            let plot = Plot::new(&args.plot, &title.to_string_lossy(), &names)?;
            Destination::open(path, &[model, method, table_path])
                .map(|destination| (plot, destination))
        });
        let (document, plot) = (Document::new(args.output.format, &names), plot.transpose()?);
        outlet.start(document.beginning());
        Ok(Self { columns: setup.columns.clone(), errors, rows: 0, document, outlet, plot })
    }

    pub(super) fn row(&mut self, t: f64, y: &[f64], p: &[f64]) -> ControlFlow<()> {
        self.rows += 1;
        let row = match &mut self.errors {
            Some(errors) => errors.row(&mut self.columns, t, y, p),
            None => self.columns.row(t, y, p),
        };
        match row {
            Ok(values) => {
                self.outlet.add(|lines| self.document.row(t, values, lines));
                self.plot.iter_mut().for_each(|(plot, _)| plot.row(t, values));
            }
            Err(error) => self.outlet.fail(Fault::Failed(Message::new(error))),
        }
        self.flow()
    }

    pub(super) fn reached(&mut self, t: f64, (start, end): (f64, f64)) -> ControlFlow<()> {
        self.outlet.progress.update((t - start) / (end - start), || format!("t = {t:.4e}"));
        self.flow()
    }

    /// Writes the rows so far, and returns their number unless that has failed.
    pub(super) fn written_rows(&mut self) -> Option<u64> {
        self.outlet.flush();
        self.outlet.fault().is_none().then_some(self.rows)
    }

    /// A plot is still wanted when only the head of the table is.
    fn flow(&self) -> ControlFlow<()> {
        match (self.outlet.fault(), &self.plot) {
            (None, _) | (Some(Fault::ClosedPipe), Some(_)) => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }

    pub(super) fn close(
        mut self,
        solution: &Solution,
        failure: Option<&Failure>,
        check: Check,
    ) -> Result<(), Fault> {
        self.outlet.add(|lines| self.document.end(solution, failure, check, lines));
        let written = self.outlet.close();
        if let (Ok(()) | Err(Fault::ClosedPipe), Some((plot, destination))) = (&written, self.plot)
        {
            destination.write_whole(plot.into_svg().as_bytes())?;
        }
        written
    }
}

impl Gatherer for Sink {
    fn flush(&mut self) {
        self.outlet.flush();
    }

    fn interrupt(&mut self) {
        if self.rows > 0 {
            self.outlet.add(|lines| self.document.end_interrupted(lines));
            self.outlet.flush();
        }
    }
}
