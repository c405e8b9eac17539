//! `stiffkit analyze`: the order, error and stability of methods.

mod regions;
mod report;
mod subject;

use std::path::Path;

use crate::args::{AnalyzeArgs, ReportFormat};
use crate::fault::Fault;
use crate::output::{self, Destination};
pub(crate) use regions::svg;
pub(crate) use report::text;
pub(crate) use subject::{Subject, subject};

pub(crate) fn run(args: &AnalyzeArgs) -> Result<(), Fault> {
    let inputs: Vec<_> = args.methods.iter().map(Path::new).collect();
    let plot = args.plot.as_ref().map(|path| Destination::open(path, &inputs)).transpose()?;
    let subjects =
        args.methods.iter().map(|argument| subject(argument)).collect::<Result<Vec<_>, _>>()?;
    if let Some(plot) = plot {
        plot.write_whole(svg(&subjects).as_bytes())?;
    }
    let report = |subject| match args.format {
        ReportFormat::Text => text(subject, &[]),
        ReportFormat::Json => serde_json::to_string(subject).expect("an analysis is plain data"),
    };
    let gap = if args.format == ReportFormat::Text { "\n\n" } else { "\n" };
    output::print((subjects.iter().map(report).collect::<Vec<_>>().join(gap) + "\n").as_bytes())
}
