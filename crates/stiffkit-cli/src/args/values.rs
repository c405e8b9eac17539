//! The kinds of value that several options take.

use std::path::PathBuf;

use clap::ValueEnum;

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum TableFormat {
    #[default]
    Csv,
    Json,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum ReportFormat {
    #[default]
    Text,
    Json,
}

pub(super) fn number(text: &str) -> Result<f64, &'static str> {
    let value = text.trim().replace(['\u{2212}', '\u{2013}'], "-").parse().ok();
    value
        .filter(|value: &f64| value.is_finite())
        .ok_or("expected a finite number, such as 0.5 or 1e-6")
}

pub(super) fn count(text: &str) -> Result<u64, &'static str> {
    let value = number(text).ok().filter(|value| *value >= 1.0 && value.fract() == 0.0);
    value.map(|value| value as u64).ok_or("expected a positive whole number, such as 5000 or 1e8")
}

/// What `--set` takes.
#[derive(Clone)]
pub(crate) enum Change {
    Value(String, f64),
    /// A named `set` of the model.
    Set(String),
}

pub(super) fn change(text: &str) -> Result<Change, &'static str> {
    Ok(match text.split_once('=') {
        Some((name, value)) => Change::Value(name.trim().into(), number(value)?),
        None => Change::Set(text.trim().into()),
    })
}

pub(super) fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let is_svg = path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("svg"));
    if is_svg { Ok(path) } else { Err("plots are SVG, so the name must end in .svg") }
}
