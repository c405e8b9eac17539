//! From the number of a member to its row.

use std::ops::ControlFlow;

use stiffkit::model::Model;
use stiffkit::{Ensemble, Error, InputError, Integrator, Member, Output, Worker};

use crate::args::{SweepArgs, TableFormat};
use crate::fault::Message;
use crate::output::{Cell, FAILED, Layout, Table, status_word};
use crate::plan::{Grid, Setup, start_threads};

/// The bytes of rows that may wait for an earlier one.
const WAITING: usize = 8 << 20;
const STATUS: &str = "status";

pub(super) struct Row {
    pub(super) line: Vec<u8>,
    /// Why the member failed.
    pub(super) error: Option<String>,
}

pub(super) struct Plan<'a> {
    pub(super) setup: Setup<'a>,
    pub(super) grid: Grid<'a>,
    /// The column of each axis.
    names: Vec<String>,
    pub(super) table: Table,
    /// As version 0.1 wrote it, with a model's own `status` under that name.
    pub(super) first_table: Table,
}

impl<'a> Plan<'a> {
    /// Starts the threads, and checks all that is common to the members, so that bad input is
    /// refused before any row.
    pub(super) fn new(args: &'a SweepArgs) -> Result<Self, Message> {
        start_threads(&args.threads)?;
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
        let layout = match args.format {
            TableFormat::Csv => Layout::Csv,
            TableFormat::Json => Layout::Objects,
        };
        let table = |status_of_model| {
            let rename = |name| if name == STATUS { status_of_model } else { name };
            let varied = names.iter().map(String::as_str).map(rename);
            let columns = varied.chain([STATUS, "t"]).chain(setup.columns.names().map(rename));
            Table::new(layout, &columns.collect::<Vec<_>>())
        };
        let (table, first_table) = (table("value(status)"), table(STATUS));
        let mut plan = Self { setup, grid, names, table, first_table };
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
        (WAITING / (self.table.longest_line() + 100))
            .max(4 * stiffkit::rayon::current_num_threads())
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

    /// The first cells of a member's row.
    pub(super) fn varied(&self, member: u64) -> impl Iterator<Item = Cell<'static>> {
        self.grid.values(member).map(Cell::Number)
    }

    fn integrator(&self) -> Result<Integrator<'static>, InputError> {
        self.setup.method.integrator(self.setup.problem(&self.setup.model).output(Output::End))
    }

    pub(super) fn model(&self, member: u64) -> Result<Model, stiffkit::model::Error> {
        let mut model = self.setup.model.clone();
        for (axis, value) in self.grid.axes.iter().zip(self.grid.values(member)) {
            model.set(&axis.name, value)?;
        }
        Ok(model)
    }

    fn row(&self, worker: &mut Worker<'_>, member: u64) -> Row {
        let mut line = Vec::with_capacity(self.table.longest_line());
        let error = self.run(worker, member, &mut line).unwrap_or_else(|refusal| {
            self.table.line(self.varied(member).chain([Cell::Word(FAILED)]), &mut line);
            Some(refusal.to_string())
        });
        let error = error.map(|error| {
            let values = self.names.iter().zip(self.grid.values(member));
            let values: Vec<_> = values.map(|(name, value)| format!("{name}={value:?}")).collect();
            format!("{}: {error}", values.join(", "))
        });
        Row { line, error }
    }

    /// Writes the line unless the member is refused, and returns the message of any failure.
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
        let ending = [Cell::Word(status_word(run.status())), Cell::Number(run.t())];
        self.table.line(self.varied(member).chain(ending).chain(results.map(Cell::Number)), line);
        Ok(failure.as_ref().map(Error::to_string))
    }
}
