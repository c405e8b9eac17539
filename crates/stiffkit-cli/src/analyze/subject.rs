//! A method with its analysis.

use stiffkit::NamedMethod;
use stiffkit::coeffs::Definition;
use stiffkit::stability::{Analysis, analyze};

use crate::fault::Message;
use crate::plan::Choice;

#[derive(serde::Serialize)]
pub(crate) struct Subject {
    /// As the user gave it.
    #[serde(rename = "method")]
    pub(super) label: String,
    /// What to know about the label.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) note: Option<&'static str>,
    #[serde(flatten)]
    pub(super) analysis: Analysis,
    #[serde(skip)]
    pub(super) definition: Definition,
}

impl Subject {
    pub(crate) fn new(label: &str, definition: Definition) -> Self {
        Self { label: label.trim().into(), note: None, analysis: analyze(&definition), definition }
    }
}

pub(crate) fn subject(argument: &str) -> Result<Subject, Message> {
    let (definition, note) = match Choice::read(argument)? {
        Choice::Typed(method) => (*method, None),
        Choice::Member(member) => (member.definition().map_err(Message::new)?, None),
        Choice::Named(named) => {
            let definition =
                named.definition().ok_or_else(|| varies(named))?.map_err(Message::new)?;
            let note = "this is the member of order 5; those of orders 9 and 13 are L-stable too";
            (definition, (named == NamedMethod::Radau).then_some(note))
        }
    };
    Ok(Subject { note, ..Subject::new(argument, definition) })
}

fn varies(method: NamedMethod) -> Message {
    Message::new(format!("`{method}` changes its formula during a run, so it has no one analysis"))
        .help([match method {
            NamedMethod::Bdf => "analyse the plain formulas `bdf1` to `bdf6`",
            NamedMethod::Hybrid => "analyse its members `h2m1` to `h2m5`",
            _ => "`stiffkit methods` lists the others",
        }])
}
