//! `stiffkit fit`: the values with which a model comes closest to data.

mod plot;
mod report;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use stiffkit::fit::{Data, Error, Fit};

use crate::args::{FitArgs, ReportFormat};
use crate::fault::{Fault, Message, Source};
use crate::output::{self, Destination, Progress};
use crate::plan::{Setup, read, start_threads};

pub(crate) fn run(args: &FitArgs) -> Result<(), Fault> {
    if let Some(option) = args.idle_option() {
        let help = "the data give the times and the columns, and `--free` the derivatives";
        return Err(Message::new(format!("`fit` does not take `{option}`")).help([help]).into());
    }
    start_threads(&args.threads)?;
    let setup = Setup::read(&args.run)?;
    let sources = args.data.iter().map(|path| read(path)).collect::<Result<Vec<_>, _>>()?;
    let parse = |source: &Source| {
        source.text.parse().map_err(|error| fault(error, &setup, std::slice::from_ref(source)))
    };
    let data = sources.iter().map(parse).collect::<Result<Vec<Data>, _>>()?;
    let others = [&args.run.model, Path::new(&args.run.method)];
    let inputs: Vec<_> = args.data.iter().map(PathBuf::as_path).chain(others).collect();
    let plot = args.plot.as_ref().map(|path| Destination::open(path, &inputs)).transpose()?;

    let (progress, fault) =
        (Mutex::new((Progress::new(), f64::INFINITY)), |error| fault(error, &setup, &sources));
    let fit = Fit::new(&setup.model, &data, &args.free).map_err(fault)?;
    let fit = fit.starts(args.starts as usize).seed(args.seed).start_time(setup.span.0);
    let fit = fit.configure(|problem| setup.adjust(problem)).observer(|now| {
        if let Ok((progress, least)) = progress.lock().as_deref_mut() {
            *least = least.min(now.sum_of_squares);
            let note =
                || format!("{} of {} starts, sum of squares {least:.6e}", now.finished, now.starts);
            progress.update(now.finished as f64 / now.starts as f64, note);
        }
        ControlFlow::Continue(())
    });
    let estimate = fit.run(&setup.method);
    progress.lock().into_iter().for_each(|mut shown| shown.0 = Progress::new());
    let estimate = estimate.map_err(fault)?;

    estimate.warnings.iter().for_each(|warning| Message::new(warning).warn());
    let report = match args.format {
        ReportFormat::Text => report::text(&estimate),
        ReportFormat::Json => report::json(&estimate),
    };
    let printed = output::print(report.as_bytes());
    if let Some(plot) = plot {
        let curves = fit.curves(&setup.method, &estimate.values()).map_err(fault)?;
        plot.write_whole(plot::svg(args, curves).as_bytes())?;
    }
    if estimate.converged {
        printed
    } else {
        Err(Fault::Failed(Message::new("the fit has not converged")))
    }
}

fn fault(error: Error, setup: &Setup<'_>, sources: &[Source]) -> Fault {
    const START: &str = "at the start of the fit";
    match error {
        Error::Data { table, line, message, .. } => {
            let (source, mut offset) = (&sources[table], 0);
            let mut lines = source.text.split('\n').map(|line| {
                offset += line.len() + 1;
                offset - line.len() - 1..offset - 1
            });
            Message::new(message).at(source, line.and_then(|line| lines.nth(line - 1))).into()
        }
        Error::Solve(stiffkit::Error::Input(error)) => setup.refusal(&error).into(),
        Error::Solve(stiffkit::Error::Failed(failure)) => {
            Fault::Failed(setup.failure(&failure, &[]).about(START))
        }
        Error::Settings(message) => Message::new(message).into(),
        error => Fault::Failed(Message::new(error).about(START)),
    }
}
