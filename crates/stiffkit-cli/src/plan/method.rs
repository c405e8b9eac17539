//! A method as the user gives it: a name, a formula, or a file.

use std::path::Path;

use stiffkit::coeffs::{self, Tableau};
use stiffkit::model::nearest_name;
use stiffkit::{Family, FamilyMember, NamedMethod};

use super::input;
use crate::fault::{Message, Source};

pub(crate) enum Choice {
    Named(NamedMethod),
    Member(FamilyMember),
    Typed(Box<coeffs::Definition>),
}

impl Choice {
    pub(crate) fn read(argument: &str) -> Result<Self, Message> {
        if let Ok(named) = argument.parse() {
            return Ok(Self::Named(named));
        }
        let path = Path::new(argument);
        if Family::find(argument).is_some() && !path.is_file() {
            return argument.parse().map(Self::Member).map_err(Message::new);
        }
        let source = source(argument)?;
        let formula = without_comments(&source.text);
        if formula.trim().is_empty() {
            return Err(Message::new("the file has no formula and no tableau").at(&source, None));
        }
        let is_tableau = source.text != argument
            && (path.extension().is_some_and(|extension| extension == "toml")
                || !has_nodes(&formula));
        let method = if is_tableau {
            Tableau::from_toml(&source.text).map(Into::into)
        } else {
            formula.parse()
        };
        method.map(|method| Self::Typed(Box::new(method))).map_err(|error| located(&error, &source))
    }
}

/// The argument itself if it is a formula, or else the file that it names.
pub(crate) fn source(argument: &str) -> Result<Source, Message> {
    let path = Path::new(argument);
    // A name with settings has a colon before its first `=`, and no brackets.
    let is_name = !argument.contains('[')
        && argument
            .split('=')
            .next()
            .is_some_and(|start| start.len() < argument.len() && start.contains(':'));
    if !path.exists() && !is_name && argument.contains(['=', '[']) {
        Ok(Source { origin: "formula".into(), text: argument.into() })
    } else if path.exists() || (!is_name && argument.contains(['/', '\\', '.'])) || argument == "-"
    {
        input::read(path)
    } else {
        Err(unknown(argument))
    }
}

pub(crate) fn located(error: &coeffs::Error, source: &Source) -> Message {
    let bytes = error.position().map(|position| position.offset..position.offset);
    Message::new(error.kind()).at(source, bytes)
}

/// Whether the text has a term such as `y[n]`.
fn has_nodes(text: &str) -> bool {
    text.split('[').skip(1).any(|inside| inside.trim_start().starts_with(['n', 'N']))
}

/// Blanks each `#` comment, so that the rest keeps its offsets.
pub(crate) fn without_comments(text: &str) -> String {
    let blank = |line: &str| match line.split_once('#') {
        Some((code, comment)) => format!("{code} {}", " ".repeat(comment.len())),
        None => line.into(),
    };
    text.split('\n').map(blank).collect::<Vec<_>>().join("\n")
}

fn unknown(name: &str) -> Message {
    let names: Vec<_> = NamedMethod::all()
        .map(|method| method.to_string())
        .chain(Family::ALL.iter().map(|family| family.name().into()))
        .collect();
    let nearest =
        nearest_name(name.split(':').next().unwrap_or(name), names.iter().map(String::as_str));
    let guess = nearest.map(|nearest| format!("did you mean `{nearest}`? ")).unwrap_or_default();
    Message::new(format!("there is no method or file named `{name}`"))
        .help([format!("{guess}`stiffkit methods` lists the names")])
}
