//! `stiffkit sweep`: one model over a grid of values, with a row for each member.

#[cfg(feature = "mpi")]
mod cluster;
mod compare;
mod launcher;
mod plan;
mod resume;
mod sink;

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::args::SweepArgs;
use crate::fault::Fault;
use launcher::Company;
use plan::Plan;
use sink::Sink;

/// The longest that a row waits to be written, and so the most that an interruption loses.
const FLUSH_INTERVAL: Duration = Duration::from_millis(100);

pub(crate) fn run(args: &SweepArgs) -> Result<(), Fault> {
    match launcher::company() {
        #[cfg(feature = "mpi")]
        company @ (Company::Several | Company::Unknown) => cluster::run(args, company),
        #[cfg(not(feature = "mpi"))]
        Company::Several => {
            let text = "this build has no MPI, so each rank would do the whole sweep";
            Err(crate::fault::Message::new(text)
                .help(["build the command with `--features mpi`"])
                .into())
        }
        _ => run_alone(args),
    }
}

fn run_alone(args: &SweepArgs) -> Result<(), Fault> {
    let plan = Plan::new(args)?;
    let sink = Sink::open(args, &plan)?;
    let members = sink.next_member()..plan.grid.len;

    let sink = Mutex::new(sink);
    let lock = || sink.lock().unwrap_or_else(PoisonError::into_inner);
    std::thread::scope(|scope| {
        let (_running, ended) = channel::<()>();
        scope.spawn(move || {
            while ended.recv_timeout(FLUSH_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                lock().flush();
            }
        });
        let _ = plan.solve(members, |row| lock().row(row));
    });
    sink.into_inner().unwrap_or_else(PoisonError::into_inner).close()
}
