//! The result of a fit.

use std::fmt;

/// The best values that a fit has found, and how well the data determine them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Whether no small change within the bounds lowers the sum of squares.
    pub converged: bool,
    /// The sum of the squared differences of model and data, each over its standard deviation.
    pub sum_of_squares: f64,
    /// The free quantities, in the order given.
    pub parameters: Vec<Parameter>,
    /// The number of values in the data.
    pub measurements: usize,
    /// That number less the number of combinations of the parameters that the data determine.
    pub degrees_of_freedom: usize,
    /// The sum of squares at which each start ended. It is NaN where the model could not be solved.
    pub starts: Vec<f64>,
    /// What to know before the values are trusted.
    pub warnings: Vec<Warning>,
}

impl Estimate {
    /// The value of each parameter.
    pub fn values(&self) -> Vec<f64> {
        self.parameters.iter().map(|parameter| parameter.value).collect()
    }
}

/// A free quantity at the best fit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name, as it was given.
    pub name: String,
    /// Its value.
    pub value: f64,
    /// From the model linearised there, in the units of the value on either scale. If every
    /// measurement has a standard deviation, those are taken as they are. Otherwise the scatter of
    /// the residuals gives their size. There is none for a value that the data do not determine.
    pub standard_error: Option<f64>,
}

/// A reason for care with an [`Estimate`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The search has ended where the sum of squares still falls.
    NotConverged,
    /// No measurement depends on this quantity.
    NoEffect(String),
    /// A change of one of these is made up for by changes of the others.
    Indistinguishable(Vec<String>),
    /// The same nearly holds of two, whose estimates have this correlation.
    Correlated([String; 2], f64),
    /// The value of this quantity is one of its bounds.
    AtBound(String),
    /// There are no measurements to spare, from which to estimate their scatter.
    NoFreedom,
    /// The residuals are this many times as large as the standard deviations allow.
    PoorFit(f64),
    /// The model has no sensitivities, for this reason.
    Differences(String),
    /// The model could not be solved at so many of the starts.
    FailedStarts(usize),
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotConverged => f.write_str("the search ended where the sum of squares still falls; try other starts, bounds, logarithmic scales or finer tolerances"),
            Self::NoEffect(name) => write!(f, "the data do not determine `{name}`: no measurement depends on it near this value"),
            Self::Indistinguishable(names) => {
                let names: Vec<_> = names.iter().map(|name| format!("`{name}`")).collect();
                let (last, others) = names.split_last().ok_or(fmt::Error)?;
                write!(f, "the data cannot tell {} and {last} apart; fix one of them, or measure more", others.join(", "))
            }
            Self::Correlated([a, b], correlation) => write!(f, "the data can hardly tell `{a}` and `{b}` apart: their correlation is {correlation:.5}"),
            Self::AtBound(name) => write!(f, "`{name}` is at a bound, where its standard error means little"),
            Self::NoFreedom => f.write_str("there are no more measurements than free values, so there are no standard errors"),
            Self::PoorFit(ratio) => write!(f, "the residuals are {ratio:.1} times as large as their standard deviations, so the standard errors are too small"),
            Self::Differences(reason) => write!(f, "derivatives were taken by differences of whole solves, since {reason}"),
            Self::FailedStarts(count) => write!(f, "the model could not be solved at {count} of the starts"),
        }
    }
}

/// One measured quantity in one experiment, for a plot.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The quantity.
    pub name: String,
    /// The table that the experiment is in, counting from zero.
    pub table: usize,
    /// The values that the experiment's rows set.
    pub settings: Vec<(String, f64)>,
    /// The times and values of the measurements.
    pub measured: Vec<(f64, f64)>,
    /// The model, at enough times for a smooth line.
    pub fitted: Vec<(f64, f64)>,
}
