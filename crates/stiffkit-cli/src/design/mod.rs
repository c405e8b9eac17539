//! `stiffkit design`: the best member of a family of formulas.

mod domains;

use std::path::Path;

use serde_json::{Map, json};
use stiffkit::coeffs::{Definition, Number};
use stiffkit::stability::{Design, Designed};

use crate::analyze::{Subject, text};
use crate::args::{DesignArgs, ReportFormat};
use crate::fault::{Fault, Message};
use crate::output::{self, Destination};
use crate::plan::{located, source, without_comments};

pub(crate) fn run(args: &DesignArgs) -> Result<(), Fault> {
    let source = source(&args.formula)?;
    let formula = without_comments(&source.text);
    let names: Vec<_> = args.vary.iter().map(|(name, _)| name.as_str()).collect();
    check_names(&names, &formula)?;
    let plot = args.plot.as_ref().map(|path| Destination::open(path, &[Path::new(&args.formula)]));
    let plot = plot.transpose()?;

    let family = |values: &[Number]| {
        let parameters: Vec<_> = names.iter().copied().zip(values.iter().cloned()).collect();
        Definition::with_parameters(&formula, &parameters)
    };
    let design = Design::new(family, args.vary.iter().map(|(_, ends)| ends.clone()));
    let design = args.require.iter().copied().fold(design, Design::require).aim(args.aim.into());
    let best = design.best().map_err(|error| located(&error, &source))?;
    let drawn = plot.map_or(Ok(()), |plot| {
        plot.write_whole(domains::svg(&design, args, best.as_ref()).as_bytes())
    });
    let Some(best) = best else {
        drawn?;
        let text =
            "no member in these ranges was found that is consistent, zero-stable and as required";
        return Err(Fault::Failed(
            Message::new(text)
                .help(["widen the ranges, or ask for less; `--plot` shows the domains"]),
        ));
    };
    // The search was costly, so its result is printed even if the plot has failed.
    let printed = output::print((report(args, &names, best) + "\n").as_bytes());
    drawn.and(printed)
}

fn check_names(names: &[&str], formula: &str) -> Result<(), Message> {
    for (k, name) in names.iter().enumerate() {
        let mut words = formula.split(|c: char| !c.is_alphanumeric() && c != '_');
        if !name.starts_with(char::is_alphabetic) || !words.any(|word| word == *name) {
            return Err(Message::new(format!("--vary: `{name}` is not a name in the formula")));
        } else if names[..k].contains(name) {
            return Err(Message::new(format!("--vary: `{name}` is varied twice")));
        }
    }
    Ok(())
}

fn report(args: &DesignArgs, names: &[&str], best: Designed) -> String {
    #[derive(serde::Serialize)]
    struct Report {
        parameters: Map<String, serde_json::Value>,
        #[serde(flatten)]
        subject: Subject,
    }
    let values = names.iter().zip(best.values.iter().map(Number::to_string));
    let error = best.definition.normalised_error_constant();
    let subject = Subject::new(&args.formula, best.definition);
    match args.format {
        ReportFormat::Json => {
            let parameters = values.map(|(&name, value)| (name.into(), json!(value))).collect();
            serde_json::to_string(&Report { parameters, subject })
                .expect("an analysis is plain data")
        }
        ReportFormat::Text => {
            let values: Vec<_> = values.map(|(name, value)| format!("{name} = {value}")).collect();
            let mut facts = vec![("parameters", values.join(", "))];
            facts.extend(error.map(|error| ("error over sigma(1)", error.abs().to_string())));
            text(&subject, &facts)
        }
    }
}
