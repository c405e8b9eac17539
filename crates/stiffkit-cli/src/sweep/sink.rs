//! Takes a sweep's rows to their destination, and counts them.

use std::ops::ControlFlow;
use std::path::Path;

use super::plan::{Plan, Row};
use super::resume::{self, Done};
use crate::args::SweepArgs;
use crate::fault::{Fault, Message};
use crate::output::{Destination, Gatherer, Outlet};

/// The failures whose cause is shown.
const MOST_WARNINGS: u64 = 5;

pub(super) struct Sink {
    outlet: Outlet,
    done: Done,
    members: u64,
}

impl Sink {
    pub(super) fn open(args: &SweepArgs, plan: &Plan<'_>) -> Result<Self, Message> {
        let path = args.output.as_deref().unwrap_or(Path::new("-"));
        let done = if args.resume { resume::examine(path, plan)? } else { Done::default() };
        let mut destination =
            Destination::open(path, &[&args.run.model, Path::new(&args.run.method)])?;
        if done.bytes > 0 {
            destination.keep(done.bytes)?;
        }
        let mut outlet = Outlet::new(destination);
        if done.bytes == 0 {
            outlet.start(plan.table.header());
        }
        Ok(Self { outlet, done, members: plan.grid.len })
    }

    /// The first member that has no row yet.
    pub(super) fn next_member(&self) -> u64 {
        self.done.rows
    }

    pub(super) fn row(&mut self, row: Row) -> ControlFlow<()> {
        self.outlet.add(|lines| lines.extend(row.line));
        self.done.rows += 1;
        if let Some(error) = row.error {
            self.done.failures += 1;
            if self.done.failures <= MOST_WARNINGS {
                self.outlet.progress.suspend(|| Message::new(error).warn());
            }
        }
        self.outlet.fault().map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
    }

    pub(super) fn close(self) -> Result<(), Fault> {
        self.outlet.close()?;
        if self.done.failures == 0 {
            return Ok(());
        }
        let message =
            Message::new(format!("{} of {} members failed", self.done.failures, self.members));
        Err(Fault::Failed(
            message.help(["their rows have the status `failed`; all rows are written"]),
        ))
    }
}

impl Gatherer for Sink {
    fn flush(&mut self) {
        self.outlet.flush();
        let (rows, members) = (self.done.rows, self.members);
        self.outlet
            .progress
            .update(rows as f64 / members as f64, || format!("{rows} of {members} members"));
    }
}
