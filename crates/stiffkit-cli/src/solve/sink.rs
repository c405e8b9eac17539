//! Takes the rows of a run to the table and the plot.

use std::ops::ControlFlow;
use std::path::Path;

use stiffkit::model::Columns;
use stiffkit::{Failure, Solution};

use crate::args::SolveArgs;
use crate::fault::{Fault, Message};
use crate::output::{Destination, Document, Outlet, Plot};

pub(super) struct Sink {
    columns: Columns,
    document: Document,
    outlet: Outlet,
    plot: Option<(Plot, Destination)>,
}

impl Sink {
    pub(super) fn open(args: &SolveArgs, columns: Columns) -> Result<Self, Message> {
        let names: Vec<_> = columns.names().collect();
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
        Ok(Self { columns, document, outlet, plot })
    }

    pub(super) fn row(&mut self, t: f64, y: &[f64], p: &[f64]) -> ControlFlow<()> {
        match self.columns.row(t, y, p) {
            Ok(values) => {
                self.outlet.add(|lines| self.document.row(t, values, lines));
                self.plot.iter_mut().for_each(|(plot, _)| plot.row(t, values));
            }
            Err(error) => self.outlet.fail(Fault::Failed(Message::new(error))),
        }
        self.flow()
    }

    pub(super) fn reached(&mut self, t: f64, (start, end): (f64, f64)) -> ControlFlow<()> {
        if self.outlet.progress.update((t - start) / (end - start), || format!("t = {t:.4e}")) {
            self.outlet.flush();
        }
        self.flow()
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
    ) -> Result<(), Fault> {
        self.outlet.add(|lines| self.document.end(solution, failure, lines));
        let written = self.outlet.close();
        if let (Ok(()) | Err(Fault::ClosedPipe), Some((plot, mut destination))) =
            (&written, self.plot)
        {
            destination.write(plot.into_svg().as_bytes())?;
        }
        written
    }
}
