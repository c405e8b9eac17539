//! The options of `stiffkit design`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use stiffkit::coeffs::Number;
use stiffkit::stability::{self, Requirement};

use super::values::{ReportFormat, number, svg_path};

const EXAMPLES: &str = "\
Coefficients may be expressions in the varied names, and ? is found for the highest order.

Example:
  stiffkit design 'y[n+2] = (1+a)*y[n+1] - a*y[n] + h*(b*f[n+2] + ?*f[n+1] + ?*f[n])' \\
      --vary a=-0.9:0.9 --vary b=0:2 --require a-stable --aim error --plot domain.svg

Exit status: 0 done, 1 no member qualifies, 2 bad input.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct DesignArgs {
    /// A formula with free parameters, or a file with one
    #[arg(value_name = "FORMULA|FILE")]
    pub(crate) formula: String,
    /// A free parameter and its range, ends included
    #[arg(long, value_name = "NAME=FROM:TO", value_parser = range, required = true)]
    pub(crate) vary: Vec<(String, [Number; 2])>,
    /// What the member must be. It is always zero-stable
    #[arg(long, value_name = "zero-stable|a-stable|l-stable|alpha=DEG", value_parser = requirement)]
    #[arg(value_delimiter = ',')]
    pub(crate) require: Vec<Requirement>,
    /// What makes a member the best
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub(crate) aim: Aim,
    /// A report to read, or a JSON object
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub(crate) format: ReportFormat,
    /// Also draw where the members are stable, over the first one or two parameters
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    pub(crate) plot: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub(crate) enum Aim {
    /// The least error constant over σ(1)
    #[default]
    Error,
    /// The widest stable sector
    Alpha,
    /// The least factor at infinity
    Damping,
    /// The longest stable part of the negative real axis
    RealInterval,
}

impl From<Aim> for stability::Aim {
    fn from(aim: Aim) -> Self {
        match aim {
            Aim::Error => Self::Error,
            Aim::Alpha => Self::Alpha,
            Aim::Damping => Self::Damping,
            Aim::RealInterval => Self::RealInterval,
        }
    }
}

fn range(text: &str) -> Result<(String, [Number; 2]), String> {
    const FORM: &str = "expected NAME=FROM:TO, such as a=-0.9:0.9 or b=1/2:2";
    let (name, range) = text.split_once('=').ok_or(FORM)?;
    let [from, to] = range.split(':').collect::<Vec<_>>()[..] else { return Err(FORM.into()) };
    let end = |text: &str| match text.parse::<Number>() {
        Ok(end) if end.to_f64().abs() <= 1e100 => Ok(end),
        Ok(_) => Err(format!("`{text}` is too large")),
        Err(error) => Err(format!("`{text}` is not a number: {}", error.kind())),
    };
    Ok((name.trim().into(), [end(from)?, end(to)?]))
}

fn requirement(text: &str) -> Result<Requirement, &'static str> {
    match text.trim().to_lowercase().as_str() {
        "zero-stable" => Ok(Requirement::ZeroStable),
        "a-stable" => Ok(Requirement::AStable),
        "l-stable" => Ok(Requirement::LStable),
        other => match other.strip_prefix("alpha=").map(number) {
            Some(Ok(degrees @ 0.0..=90.0)) => Ok(Requirement::Alpha(degrees)),
            Some(_) => Err("the angle must be between 0 and 90 degrees"),
            None => Err("expected zero-stable, a-stable, l-stable or alpha=DEG"),
        },
    }
}
