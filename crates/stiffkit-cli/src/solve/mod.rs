//! `stiffkit solve`: one run, with its rows written as they are reached.

mod sink;

use std::cell::RefCell;
use std::ops::ControlFlow;

use stiffkit::Error;

use crate::args::SolveArgs;
use crate::fault::{Fault, Message};
use crate::plan::{Setup, first_time, rows};
use sink::Sink;

pub(crate) fn run(args: &SolveArgs) -> Result<(), Fault> {
    let setup = Setup::read(&args.run)?;
    let output = rows(args, &setup)?;
    let sink = RefCell::new(Sink::open(args, setup.columns.clone())?);
    let problem = setup.problem(&setup.model).output(output);
    let (first, forward) = (first_time(args, &setup), setup.span.0 <= setup.span.1);
    let is_early = |t: f64| first.is_some_and(|first| if forward { t < first } else { t > first });
    let problem = problem
        .stream(|t, y, p| {
            if is_early(t) { ControlFlow::Continue(()) } else { sink.borrow_mut().row(t, y, p) }
        })
        .observer(|t, _| sink.borrow_mut().reached(t, setup.span));
    let mut integrator = setup.integrator(problem)?;
    let (outcome, parameters) = (integrator.solve(), integrator.parameters().to_vec());
    drop(integrator);

    let (solution, failure) = match &outcome {
        Ok(solution) => (solution, None),
        Err(Error::Failed(failure)) => (failure.solution(), Some(&**failure)),
        Err(error) => return Err(Message::new(error).into()),
    };
    match (sink.into_inner().close(solution, failure), failure) {
        (Ok(()) | Err(Fault::ClosedPipe), Some(failure)) => {
            Err(Fault::Failed(setup.failure(failure, &parameters)))
        }
        (written, _) => written,
    }
}
