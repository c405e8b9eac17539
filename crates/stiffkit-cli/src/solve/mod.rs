//! `stiffkit solve`: one run, with its rows written as they are reached.

mod check;
mod errors;
mod sink;

use std::ops::ControlFlow;

use stiffkit::Error;

use crate::args::SolveArgs;
use crate::fault::{Fault, Message};
use crate::output::{Attended, Check};
use crate::plan::{Setup, first_time, rows};
use sink::Sink;

pub(crate) fn run(args: &SolveArgs) -> Result<(), Fault> {
    let setup = Setup::read(&args.run)?;
    let output = rows(args, &setup)?;
    let sink = Attended::new(Sink::open(args, &setup)?);
    let problem = setup.problem(&setup.model).output(output.clone());
    let problem = if args.output.error_estimate { problem.error_estimate() } else { problem };
    let (first, forward) = (first_time(args, &setup), setup.span.0 <= setup.span.1);
    let is_early = |t: f64| first.is_some_and(|first| if forward { t < first } else { t > first });
    let problem = problem
        .stream(
            |t, y, p| {
                if is_early(t) { ControlFlow::Continue(()) } else { sink.lock().row(t, y, p) }
            },
        )
        .observer(|t, _| sink.lock().reached(t, setup.span));
    let mut integrator = setup.integrator(problem)?;
    let (outcome, check) = sink.during(|| {
        let outcome = integrator.solve();
        let rows = sink.lock().written_rows();
        let check = match (&outcome, rows) {
            (Ok(solution), Some(rows)) => check::check(args, &setup, output, solution, rows),
            _ => Check::Skipped,
        };
        (outcome, check)
    });
    let parameters = integrator.parameters().to_vec();
    drop(integrator);

    let (solution, failure) = match &outcome {
        Ok(solution) => (solution, None),
        Err(Error::Failed(failure)) => (failure.solution(), Some(&**failure)),
        Err(error) => return Err(Message::new(error).into()),
    };
    match (sink.into_inner().close(solution, failure, check), failure) {
        (Ok(()) | Err(Fault::ClosedPipe), Some(failure)) => {
            Err(Fault::Failed(setup.failure(failure, &parameters)))
        }
        (written, _) => written,
    }
}
