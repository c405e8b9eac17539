//! `stiffkit steady`: one row, and whether the model stays there.

use serde_json::json;
use stiffkit::{Error, Fate, SteadyState};

use crate::args::{SteadyArgs, TableFormat};
use crate::fault::{Fault, Message};
use crate::output::{self, Cell, Layout, Table};
use crate::plan::Setup;

pub(crate) fn run(args: &SteadyArgs) -> Result<(), Fault> {
    let setup = Setup::read(&args.run)?;
    let steady =
        setup.problem(&setup.model).steady_state_with(&setup.method).map_err(
            |error| match error {
                Error::Failed(failure) => {
                    Fault::Failed(setup.failure(&failure, setup.model.parameters()))
                }
                Error::Input(error) => setup.refusal(&error).into(),
                error => Message::new(error).into(),
            },
        )?;
    let (mut columns, names) = (setup.columns.clone(), setup.columns.names().collect::<Vec<_>>());
    let row = columns.row(steady.t, &steady.y, &steady.parameters).map_err(Message::new)?;
    let warning = warning(&steady);
    warning.iter().for_each(|text| Message::new(text).warn());
    let mut out = Vec::new();
    match args.format {
        TableFormat::Csv => {
            let table = Table::new(Layout::Csv, &names);
            out.extend(table.header());
            table.line(row.iter().copied().map(Cell::Number), &mut out);
        }
        TableFormat::Json => {
            let eigenvalues: Vec<_> =
                steady.eigenvalues.iter().map(|value| [value.re, value.im]).collect();
            let object = json!({
                "names": names, "y": row, "stable": steady.stable, "eigenvalues": eigenvalues,
                "conserved": steady.conserved, "warnings": warning.as_slice(),
            });
            out.extend(format!("{object}\n").as_bytes());
        }
    }
    output::print(&out)
}

fn warning(steady: &SteadyState) -> Option<String> {
    let kind = if steady.stable { "stable" } else { "not stable" };
    match steady.fate {
        Fate::Settles if steady.stable => None,
        Fate::Settles => {
            Some("this steady state is not stable: a small disturbance need not die away".into())
        }
        fate => Some(format!("{fate}, and does not reach this steady state, which is {kind}")),
    }
}
