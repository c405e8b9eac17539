//! `stiffkit analyze`: the order, error and stability of methods.

mod regions;
mod report;

use std::path::Path;

use stiffkit::NamedMethod;
use stiffkit::coeffs::Definition;
use stiffkit::stability::{Analysis, analyze};

use crate::args::{AnalyzeArgs, ReportFormat};
use crate::fault::{Fault, Message};
use crate::files::{self, Destination};
use crate::method::Choice;

#[derive(serde::Serialize)]
struct Subject {
    /// As the user gave it.
    #[serde(rename = "method")]
    label: String,
    /// What to know about the label.
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<&'static str>,
    #[serde(flatten)]
    analysis: Analysis,
    #[serde(skip)]
    definition: Definition,
}

pub(crate) fn run(args: &AnalyzeArgs) -> Result<(), Fault> {
    let inputs: Vec<_> = args.methods.iter().map(Path::new).collect();
    let plot = args.plot.as_ref().map(|path| Destination::open(path, &inputs)).transpose()?;
    let subjects =
        args.methods.iter().map(|argument| subject(argument)).collect::<Result<Vec<_>, _>>()?;
    if let Some(mut plot) = plot {
        plot.write(regions::svg(&subjects).as_bytes())?;
    }
    let report = |subject| match args.format {
        ReportFormat::Text => report::text(subject),
        ReportFormat::Json => serde_json::to_string(subject).expect("an analysis is plain data"),
    };
    let gap = if args.format == ReportFormat::Text { "\n\n" } else { "\n" };
    files::print((subjects.iter().map(report).collect::<Vec<_>>().join(gap) + "\n").as_bytes())
}

fn subject(argument: &str) -> Result<Subject, Message> {
    let (definition, note) = match Choice::read(argument)? {
        Choice::Typed(method) => (*method, None),
        Choice::Named(named) => {
            let definition =
                named.definition().ok_or_else(|| varies(named))?.map_err(Message::new)?;
            let note = "this is the member of order 5; those of orders 9 and 13 are L-stable too";
            (definition, (named == NamedMethod::Radau).then_some(note))
        }
    };
    Ok(Subject { label: argument.trim().into(), note, analysis: analyze(&definition), definition })
}

fn varies(method: NamedMethod) -> Message {
    Message::new(format!("`{method}` changes its formula during a run, so it has no one analysis"))
        .help([match method {
            NamedMethod::Bdf => "analyse the plain formulas `bdf1` to `bdf6`",
            NamedMethod::Hybrid => "analyse its members `h2m1` to `h2m5`",
            _ => "`stiffkit methods` lists the others",
        }])
}
