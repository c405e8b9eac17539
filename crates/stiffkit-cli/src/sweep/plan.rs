//! From the number of a member to its row.

use std::ops::ControlFlow;

use stiffkit::model::Model;
use stiffkit::{Ensemble, Error, InputError, Integrator, Member, Output, Worker};

use super::args::SweepArgs;
use super::grid::Grid;
use super::lines::Lines;
use crate::fault::Message;
use crate::solve::{FAILED, Setup, status_word};

/// The bytes of rows that may wait for an earlier one.
const WAITING: usize = 8 << 20;

pub(super) struct Row {
    pub(super) line: Vec<u8>,
    /// Why the member failed.
    pub(super) error: Option<String>,
}

pub(super) struct Plan<'a> {
    setup: Setup<'a>,
    pub(super) grid: Grid<'a>,
    /// The column of each axis.
    names: Vec<String>,
    pub(super) lines: Lines,
}

impl<'a> Plan<'a> {
    /// Checks all that is common to the members, so that bad input is refused before any row.
    pub(super) fn new(args: &'a SweepArgs) -> Result<Self, Message> {
        let (grid, setup) = (Grid::new(&args.vary)?, Setup::read(&args.run)?);
        let (mut model, mut names) = (setup.model.clone(), Vec::new());
        for axis in grid.axes {
            let refusal = |error| Message::from(&error).about("--vary");
            axis.ends.iter().try_for_each(|&end| model.set(&axis.name, end)).map_err(refusal)?;
            let name = model.name_of(model.find(&axis.name).map_err(refusal)?);
            if names.contains(&name) {
                return Err(Message::new(format!("--vary: `{}` is varied twice", axis.name)));
            }
            names.push(name);
        }
        let lines = Lines::new(args.format, &names, setup.columns.names());
        let mut plan = Self { setup, grid, names, lines };
        // Workers start from a member that is sound, although the first need not be.
        let mut refusal = None;
        for member in [0, plan.grid.len - 1, plan.grid.len / 2] {
            plan.setup.model = plan.model(member).map_err(|error| Message::from(&error))?;
            let Err(error) = plan.integrator() else { return Ok(plan) };
            refusal.get_or_insert(plan.setup.refusal(&error));
        }
        refusal.map_or(Ok(plan), Err)
    }

    /// The most rows to hold in memory.
    pub(super) fn window(&self) -> usize {
        (WAITING / (self.lines.longest() + 100)).max(4 * stiffkit::rayon::current_num_threads())
    }

    /// Solves these members on all threads, and hands over their rows in order.
    pub(super) fn solve<B: Send>(
        &self,
        members: impl Iterator<Item = u64> + Send,
        sink: impl FnMut(Row) -> ControlFlow<B> + Send,
    ) -> ControlFlow<B> {
        let ensemble = Ensemble::from_integrator(|| self.integrator()).window(self.window());
        ensemble.stream(members, |worker, member| self.row(worker, member), sink)
    }

    fn integrator(&self) -> Result<Integrator<'static>, InputError> {
        self.setup.method.integrator(self.setup.problem(&self.setup.model).output(Output::End))
    }

    fn model(&self, member: u64) -> Result<Model, stiffkit::model::Error> {
        let mut model = self.setup.model.clone();
        for (axis, value) in self.grid.axes.iter().zip(self.grid.values(member)) {
            model.set(&axis.name, value)?;
        }
        Ok(model)
    }

    fn row(&self, worker: &mut Worker<'_>, member: u64) -> Row {
        let mut line = self.lines.beginning(self.grid.values(member));
        let error = self.run(worker, member, &mut line).unwrap_or_else(|refusal| {
            self.lines.finish(&mut line, FAILED, std::iter::empty());
            Some(refusal.to_string())
        });
        let error = error.map(|error| {
            let values = self.names.iter().zip(self.grid.values(member));
            let values: Vec<_> = values.map(|(name, value)| format!("{name}={value:?}")).collect();
            format!("{}: {error}", values.join(", "))
        });
        Row { line, error }
    }

    /// Completes the line unless the member is refused, and returns the message of any failure.
    fn run(
        &self,
        worker: &mut Worker<'_>,
        member: u64,
        line: &mut Vec<u8>,
    ) -> Result<Option<String>, Box<dyn std::error::Error>> {
        let (y0, parameters) = self.model(member)?.start(self.setup.span.0);
        let run = worker.start(&Member::new(y0, parameters))?;
        let failure = run.solve().err();
        let mut columns = self.setup.columns.clone();
        let results = columns.row(run.t(), run.y(), run.parameters())?.iter().copied();
        self.lines.finish(line, status_word(run.status()), std::iter::once(run.t()).chain(results));
        Ok(failure.as_ref().map(Error::to_string))
    }
}
