//! Takes a sweep's rows to their destination, and counts them.

use std::ops::ControlFlow;
use std::path::Path;

use super::args::SweepArgs;
use super::plan::{Plan, Row};
use super::resume::{self, Done};
use crate::fault::{Fault, Message};
use crate::files::Destination;
use crate::progress::Progress;

/// The bytes of rows that are gathered for one write.
const CHUNK: usize = 1 << 16;
/// The failures whose cause is shown.
const MOST_WARNINGS: u64 = 5;

pub(super) struct Sink {
    destination: Destination,
    pending: Vec<u8>,
    done: Done,
    members: u64,
    progress: Progress,
    /// The first write that failed.
    fault: Option<Fault>,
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
        let pending = if done.bytes == 0 { plan.lines.header.clone() } else { Vec::new() };
        let (members, progress) = (plan.grid.len, Progress::new());
        Ok(Self { destination, pending, done, members, progress, fault: None })
    }

    /// The first member that has no row yet.
    pub(super) fn next_member(&self) -> u64 {
        self.done.rows
    }

    pub(super) fn row(&mut self, row: Row) -> ControlFlow<()> {
        self.pending.extend(row.line);
        self.done.rows += 1;
        if let Some(error) = row.error {
            self.done.failures += 1;
            if self.done.failures <= MOST_WARNINGS {
                self.progress.suspend(|| Message::new(error).warn());
            }
        }
        if self.pending.len() >= CHUNK {
            self.flush();
        }
        if self.fault.is_none() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    pub(super) fn flush(&mut self) {
        if self.fault.is_none() && !self.pending.is_empty() {
            self.fault = self.progress.suspend(|| self.destination.write(&self.pending)).err();
        }
        self.pending.clear();
        let (rows, members) = (self.done.rows, self.members);
        self.progress
            .update(rows as f64 / members as f64, || format!("{rows} of {members} members"));
    }

    pub(super) fn close(mut self) -> Result<(), Fault> {
        self.flush();
        match (self.fault, self.done.failures) {
            (Some(fault), _) => Err(fault),
            (None, 0) => Ok(()),
            (None, failures) => {
                let message =
                    Message::new(format!("{failures} of {} members failed", self.members));
                Err(Fault::Failed(
                    message.help(["their rows have the status `failed`; all rows are written"]),
                ))
            }
        }
    }
}
