//! `stiffkit solve`: one run, with its rows written as they are reached.

mod sink;

use std::cell::RefCell;

use stiffkit::Error;

use crate::args::SolveArgs;
use crate::fault::{Fault, Message};
use crate::plan::{Setup, rows};
use sink::Sink;

pub(crate) fn run(args: &SolveArgs) -> Result<(), Fault> {
    let setup = Setup::read(&args.run)?;
    let output = rows(args, &setup)?;
    let sink = RefCell::new(Sink::open(args, setup.columns.clone())?);
    let problem = setup.problem(&setup.model).output(output);
    let problem = problem
        .stream(|t, y, p| sink.borrow_mut().row(t, y, p))
        .observer(|t, _| sink.borrow_mut().reached(t, setup.span));
    let outcome = setup.integrator(problem)?.solve();

    let (solution, failure) = match &outcome {
        Ok(solution) => (solution, None),
        Err(Error::Failed(failure)) => (failure.solution(), Some(&**failure)),
        Err(error) => return Err(Message::new(error).into()),
    };
    match (sink.into_inner().close(solution, failure), failure) {
        (Ok(()) | Err(Fault::ClosedPipe), Some(failure)) => {
            Err(Fault::Failed(setup.failure(failure)))
        }
        (written, _) => written,
    }
}
