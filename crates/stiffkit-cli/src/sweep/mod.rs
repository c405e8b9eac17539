//! `stiffkit sweep`: one model over a grid of values, with a row for each member.

#[cfg(feature = "mpi")]
mod cluster;
mod plan;
mod resume;
mod sink;

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::args::SweepArgs;
use crate::fault::Fault;
use plan::Plan;
use sink::Sink;

/// The longest that a row waits to be written, and so the most that an interruption loses.
const FLUSH_INTERVAL: Duration = Duration::from_millis(100);
/// Where Open MPI, MPICH and Slurm say how many ranks they have started.
const RANK_COUNTS: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

pub(crate) fn run(args: &SweepArgs) -> Result<(), Fault> {
    let ranks = RANK_COUNTS.iter().find_map(|name| std::env::var(name).ok()?.parse::<u32>().ok());
    if ranks.is_some_and(|ranks| ranks > 1) {
        #[cfg(feature = "mpi")]
        return cluster::run(args);
        #[cfg(not(feature = "mpi"))]
        return Err(crate::fault::Message::new(
            "this build has no MPI, so each rank would do the whole sweep",
        )
        .help(["build the command with `--features mpi`"])
        .into());
    }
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
