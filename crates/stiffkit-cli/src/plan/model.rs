//! The model, with the values and the columns that the options ask for.

use std::path::Path;

use stiffkit::model::{ErrorKind, Limit, Model, Warning};

use super::input;
use crate::args::{Change, RunArgs};
use crate::fault::{Message, Source};

pub(super) fn read(args: &RunArgs) -> Result<Model, Message> {
    let source = input::read_up_to(&args.model, Limit::XmlLength)?;
    let folder = args.model.parent().filter(|_| args.model != Path::new("-"));
    let open = |name: &str| input::read_named(name, folder, &args.allow_files);
    let mut model = stiffkit::read_model(&source.text, open).map_err(|error| {
        Message::from(&error).at(&source, error.location().map(|place| place.bytes.clone()))
    })?;
    warn(model.warnings(), &source);
    for change in &args.set {
        match change {
            Change::Value(name, value) => model.set(name, *value),
            Change::Set(name) => model.use_set(name).map_err(|error| match error.kind() {
                ErrorKind::UnknownName if error.help().is_none() => {
                    error.with_help("expected NAME=VALUE, such as k=0.5, or the name of a `set`")
                }
                _ => error,
            }),
        }
        .map_err(|error| Message::from(&error).about("--set"))?;
    }
    choose_columns(&mut model, args)?;
    Ok(model)
}

fn choose_columns(model: &mut Model, args: &RunArgs) -> Result<(), Message> {
    let only = model.settings().only.clone();
    let (names, origin) = match (&args.columns[..], args.as_xppaut) {
        ([], true) => (&only[..], "`only`"),
        (names, _) => (names, "--columns"),
    };
    if !names.is_empty() {
        // The time comes first in any case, unless the model has a `t` of its own.
        let has_t = model.clone().select_columns(["t"]).is_ok();
        let names = names.iter().map(|name| name.trim());
        let names = names.filter(|name| has_t || !name.eq_ignore_ascii_case("t"));
        model.select_columns(names).map_err(|error| Message::from(&error).about(origin))?;
    }
    if args.amounts {
        model.show_columns_as("amount");
    }
    if args.as_xppaut {
        model.show_columns_as("fold");
    } else {
        note_what_is_passed_over(model, args);
    }
    Ok(())
}

fn note_what_is_passed_over(model: &Model, args: &RunArgs) {
    let settings = model.settings();
    let options = [
        ("`nout`", settings.nout.is_some_and(|nout| nout > 1)),
        ("`trans`", settings.trans.is_some_and(|trans| trans > settings.span().0)),
        ("`only`", !settings.only.is_empty() && args.columns.is_empty()),
        ("`fold`", !settings.fold.is_empty()),
    ];
    let given: Vec<_> = options.iter().filter(|option| option.1).map(|option| option.0).collect();
    if !given.is_empty() {
        let text = format!("the rows do not follow the model's {}", given.join(" and "));
        Message::new(text).help(["with `--as-xppaut` they do"]).note();
    }
}

pub(super) fn warn(warnings: &[Warning], source: &Source) {
    for warning in warnings {
        Message::new(warning.message).at(source, Some(warning.location.bytes.clone())).warn();
    }
}
