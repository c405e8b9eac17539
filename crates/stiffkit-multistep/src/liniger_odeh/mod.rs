//! W. Liniger and F. Odeh, *A-stable, accurate averaging of multistep methods for stiff
//! differential equations* (1972). Equation numbers are the paper's.

mod average;
mod linearised;

pub use average::{Average, AveragedSolution};
pub use linearised::LinigerOdeh;
use stiffkit_coeffs::liniger_odeh;
use stiffkit_core::{Cause, InputError};
use stiffkit_stability::LinigerCriterion;

use crate::fixed::Past;
use crate::fixed::exact::{Terms, invalid};

/// In units of the solution. It is not 1 because a stiff transient that dies away harmlessly has a
/// correction of up to 1.73 with the paper's parameters.
const LARGEST_CORRECTION: f64 = 2.0;

/// The recurrences of an average, each checked exactly against the paper's conditions N1 and N2.
fn a_stable_members(average: &liniger_odeh::Average) -> Result<Vec<Terms>, InputError> {
    let checked = |formula| {
        let terms = Terms::of(formula)?;
        let stable = LinigerCriterion::of(formula).map_err(invalid)?.holds();
        if stable { Ok(terms) } else { Err(InputError::OutsideStabilityDomain) }
    };
    average.members().iter().map(checked).collect()
}

/// The averaged solution less the base solution. Averaging presumes that this is small, and
/// gives nonsense without any other sign once it is not.
struct Correction {
    value: Vec<f64>,
    /// The largest size that each component of the base solution has had. The present size would
    /// not do, as a component may cross zero or decay faster than its correction.
    peak: Vec<f64>,
}

impl Correction {
    fn new(n: usize) -> Self {
        Self { value: vec![0.0; n], peak: vec![0.0; n] }
    }

    fn begin(&mut self, past: &Past) {
        self.peak.fill(0.0);
        (0..past.len()).for_each(|age| self.note(past.y(age)));
    }

    fn note(&mut self, base: &[f64]) {
        self.peak.iter_mut().zip(base).for_each(|(peak, x)| *peak = peak.max(x.abs()));
    }

    fn check(&mut self, base: &[f64]) -> Result<(), Cause> {
        self.note(base);
        let floor = 0.01 * self.peak.iter().copied().fold(0.0, f64::max);
        let outgrown =
            |(value, peak): (&f64, &f64)| value.abs() > LARGEST_CORRECTION * peak.max(floor);
        if self.value.iter().zip(&self.peak).any(outgrown) {
            return Err(Cause::CorrectionTooLarge);
        }
        Ok(())
    }
}
