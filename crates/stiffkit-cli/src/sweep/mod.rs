//! `stiffkit sweep`: one model over a grid of values, with a row for each member.

#[cfg(feature = "mpi")]
mod cluster;
mod compare;
mod launcher;
mod plan;
mod resume;
mod sink;

use crate::args::SweepArgs;
use crate::fault::Fault;
use crate::output::Attended;
use launcher::Company;
use plan::Plan;
use sink::Sink;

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

    let sink = Attended::new(sink);
    let _ = sink.during(|| plan.solve(members, |row| sink.lock().row(row)));
    sink.into_inner().close()
}
