//! A method as the user gives it: a name, a formula, or a file.

use std::path::Path;

use stiffkit::coeffs::{self, Tableau};
use stiffkit::model::nearest_name;
use stiffkit::{InputError, Integrator, NamedMethod, Problem, TypedMethod};

use super::input;
use crate::fault::{Message, Source};

pub(crate) enum Choice {
    Named(NamedMethod),
    Typed(Box<coeffs::Definition>),
}

impl Choice {
    pub(crate) fn read(argument: &str) -> Result<Self, Message> {
        if let Ok(named) = argument.parse() {
            return Ok(Self::Named(named));
        }
        let path = Path::new(argument);
        let source = if !path.exists() && argument.contains(['=', '[']) {
            Source { origin: "formula".into(), text: argument.into() }
        } else if path.exists() || argument.contains(['/', '\\', '.']) || argument == "-" {
            input::read(path)?
        } else {
            return Err(unknown(argument));
        };
        let formula = without_comments(&source.text);
        let is_tableau = source.text != argument
            && (path.extension().is_some_and(|extension| extension == "toml")
                || !has_nodes(&formula));
        let method = if is_tableau {
            Tableau::from_toml(&source.text).map(Into::into)
        } else {
            formula.parse()
        };
        method.map(|method| Self::Typed(Box::new(method))).map_err(|error| {
            let bytes = error.position().map(|position| position.offset..position.offset);
            Message::new(error.kind()).at(&source, bytes)
        })
    }
}

/// A method that is ready for any number of runs.
pub(crate) enum Runner {
    Named(NamedMethod),
    Typed(Box<TypedMethod>),
}

impl Runner {
    pub(crate) fn new(choice: Choice) -> Result<Self, Message> {
        let runner = match choice {
            Choice::Named(method) => Ok(Self::Named(method)),
            Choice::Typed(definition) => {
                TypedMethod::new(&definition).map(Box::new).map(Self::Typed)
            }
        };
        runner.map_err(|error| Message::new(error).help(["`stiffkit analyze` shows the details"]))
    }

    pub(crate) fn integrator<'a>(
        &self,
        problem: Problem<'a>,
    ) -> Result<Integrator<'a>, InputError> {
        match self {
            Self::Named(method) => problem.integrator(method),
            Self::Typed(method) => problem.integrator(&**method),
        }
    }
}

/// Whether the text has a term such as `y[n]`.
fn has_nodes(text: &str) -> bool {
    text.split('[').skip(1).any(|inside| inside.trim_start().starts_with(['n', 'N']))
}

/// Blanks each `#` comment, so that the rest keeps its offsets.
fn without_comments(text: &str) -> String {
    let blank = |line: &str| match line.split_once('#') {
        Some((code, comment)) => format!("{code} {}", " ".repeat(comment.len())),
        None => line.into(),
    };
    text.split('\n').map(blank).collect::<Vec<_>>().join("\n")
}

fn unknown(name: &str) -> Message {
    let names: Vec<_> = NamedMethod::all().map(|method| method.to_string()).collect();
    let nearest = nearest_name(name, names.iter().map(String::as_str));
    let guess = nearest.map(|nearest| format!("did you mean `{nearest}`? ")).unwrap_or_default();
    Message::new(format!("there is no method or file named `{name}`"))
        .help([format!("{guess}`stiffkit methods` lists the names")])
}
