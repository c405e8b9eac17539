//! The settings of a run, and their checks.

use std::time::Duration;

use ndarray::Array1;

use crate::tolerance::Tolerance;
use crate::{InputError, Quantity};

/// Which points of the solution to keep.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum Output {
    /// Every step, and the interpolants that [`Solution::at`](crate::Solution::at) needs.
    #[default]
    Dense,
    /// Every step.
    Steps,
    /// These times, sorted in the direction of integration.
    At(Vec<f64>),
    /// The start, multiples of this interval after it, and the end.
    Every(f64),
    /// The last state only. Nothing is allocated from step to step.
    End,
}

/// An absolute tolerance: one `f64` for all components, or an array or vector with one for each.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Atol {
    /// The same for every component.
    Uniform(f64),
    /// One per component.
    PerComponent(Vec<f64>),
}

impl Atol {
    /// One for each of `n` components, unless there is a list of another length.
    pub(crate) fn each(&self, n: usize) -> Vec<f64> {
        match self {
            Self::Uniform(atol) => vec![*atol; n],
            Self::PerComponent(atol) => atol.clone(),
        }
    }
}

impl From<f64> for Atol {
    fn from(atol: f64) -> Self {
        Self::Uniform(atol)
    }
}

impl<const N: usize> From<[f64; N]> for Atol {
    fn from(atol: [f64; N]) -> Self {
        Self::PerComponent(atol.to_vec())
    }
}

impl From<Vec<f64>> for Atol {
    fn from(atol: Vec<f64>) -> Self {
        Self::PerComponent(atol)
    }
}

impl From<&[f64]> for Atol {
    fn from(atol: &[f64]) -> Self {
        Self::PerComponent(atol.to_vec())
    }
}

impl From<Array1<f64>> for Atol {
    fn from(atol: Array1<f64>) -> Self {
        Self::PerComponent(atol.to_vec())
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub(crate) span: (f64, f64),
    pub(crate) rtol: f64,
    pub(crate) atol: Atol,
    /// The share of those tolerances that a step may use.
    pub(crate) share: f64,
    /// The factor on the samples that look for pulses in a closure.
    pub(crate) scrutiny: f64,
    pub(crate) output: Output,
    pub(crate) fixed_step: Option<f64>,
    pub(crate) first_step: Option<f64>,
    pub(crate) max_step: f64,
    pub(crate) max_steps: u64,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) stop_times: Vec<f64>,
    pub(crate) discontinuities: Vec<f64>,
    pub(crate) non_negative: Vec<usize>,
}

impl Options {
    /// The most rows that [`Output::Every`] may ask for.
    const MOST_ROWS: f64 = 1e9;
    /// A share of a finer rtol would be lost in rounding.
    const FINEST_SHARED_RTOL: f64 = 1e-14;

    pub(crate) fn new(span: (f64, f64)) -> Self {
        Self {
            span,
            rtol: 1e-6,
            atol: Atol::Uniform(1e-10),
            share: 1.0,
            scrutiny: 1.0,
            output: Output::Dense,
            fixed_step: None,
            first_step: None,
            max_step: f64::INFINITY,
            max_steps: 2_000_000,
            time_limit: None,
            stop_times: Vec::new(),
            discontinuities: Vec::new(),
            non_negative: Vec::new(),
        }
    }

    /// Checks the options for `n` unknowns, and returns the tolerances.
    pub(crate) fn check(&self, n: usize) -> Result<Tolerance, InputError> {
        if n == 0 {
            return Err(InputError::NoUnknowns);
        }
        self.check_times()?;
        for &i in &self.non_negative {
            Quantity::NonNegativeIndex.between(i as f64, 0.0, (n - 1) as f64)?;
        }
        Quantity::Rtol.non_negative(self.rtol)?;
        if self.rtol != 0.0 {
            Quantity::Rtol.between(self.rtol, Tolerance::SMALLEST_RTOL, 1.0)?;
        }
        let atol = self.atol.each(n);
        Quantity::Atol.sized(atol.len(), n)?;
        atol.iter().try_for_each(|&atol| Quantity::Atol.non_negative(atol))?;
        Ok(self.tolerance(n))
    }

    /// The options with both tolerances multiplied, and a first step of the solver's own choice.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let atol = match &self.atol {
            Atol::Uniform(atol) => Atol::Uniform(factor * atol),
            Atol::PerComponent(all) => {
                Atol::PerComponent(all.iter().map(|atol| factor * atol).collect())
            }
        };
        Self { rtol: factor * self.rtol, atol, first_step: None, ..self.clone() }
    }

    /// The tolerances of options that have been checked.
    pub(crate) fn tolerance(&self, n: usize) -> Tolerance {
        let rtol = (self.share * self.rtol).max(self.rtol.min(Self::FINEST_SHARED_RTOL));
        Tolerance::new(rtol, self.atol.each(n).into_iter().map(|atol| self.share * atol).collect())
    }

    fn check_times(&self) -> Result<(), InputError> {
        let (start, end) = self.span;
        Quantity::StartTime.finite(start)?;
        Quantity::EndTime.finite(end)?;
        Quantity::SpanLength.finite(end - start)?;
        // A spacing below this would not advance the time.
        let resolution = 2.0 * f64::EPSILON * start.abs().max(end.abs());
        let spacing = |quantity: Quantity, value: f64, lowest: f64| {
            quantity.positive(value).and(quantity.between(value, lowest, f64::INFINITY))
        };
        self.fixed_step.map_or(Ok(()), |h| spacing(Quantity::FixedStep, h, resolution))?;
        self.first_step.map_or(Ok(()), |h| Quantity::FirstStep.positive(h))?;
        if self.max_step != f64::INFINITY {
            spacing(Quantity::MaxStep, self.max_step, resolution)?;
            self.fixed_step
                .map_or(Ok(()), |h| Quantity::FixedStep.between(h, 0.0, self.max_step))?;
        }
        self.stop_times
            .iter()
            .chain(&self.discontinuities)
            .try_for_each(|&t| Quantity::StopTime.finite(t))?;
        match &self.output {
            &Output::Every(interval) => spacing(
                Quantity::OutputInterval,
                interval,
                resolution.max((end - start).abs() / Self::MOST_ROWS),
            ),
            Output::At(times) => {
                times.iter().try_for_each(|&t| Quantity::OutputTime.between(t, start, end))?;
                let sorted = times.is_sorted_by(|a, b| if start <= end { a <= b } else { a >= b });
                if sorted { Ok(()) } else { Err(InputError::UnsortedOutput) }
            }
            _ => Ok(()),
        }
    }

    /// Checks an initial value of the right size, and parameters.
    pub(crate) fn check_start(&self, y: &[f64], parameters: &[f64]) -> Result<(), InputError> {
        for (i, &value) in y.iter().enumerate() {
            Quantity::InitialValue(i).finite(value)?;
            let atol = match &self.atol {
                Atol::Uniform(atol) => *atol,
                Atol::PerComponent(atol) => atol[i],
            };
            if atol == 0.0 && (value == 0.0 || self.rtol == 0.0) {
                return Err(InputError::NeedsAtol(i));
            }
        }
        self.non_negative.iter().try_for_each(|&i| Quantity::InitialValue(i).non_negative(y[i]))?;
        parameters.iter().enumerate().try_for_each(|(i, &p)| Quantity::Parameter(i).finite(p))
    }
}
