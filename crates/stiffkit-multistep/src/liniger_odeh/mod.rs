//! W. Liniger and F. Odeh, *A-stable, accurate averaging of multistep methods for stiff
//! differential equations* (1972). Equation numbers are the paper's.

mod average;
mod linearised;

pub use average::{Average, AveragedSolution};
pub use linearised::LinigerOdeh;
use stiffkit_coeffs::liniger_odeh;
use stiffkit_core::stepper::{Step, root};
use stiffkit_core::{Cause, InputError, Ode};
use stiffkit_stability::LinigerCriterion;

use crate::fixed::Past;
use crate::fixed::exact::{Terms, invalid};

/// In units of the solution. It is not 1 because a stiff transient that dies away harmlessly has a
/// correction of up to 1.73 with the paper's parameters.
const LARGEST_CORRECTION: f64 = 2.0;

/// The error constant is nearly the implicit weight `c`. Of a large one a quarter counts, because
/// what follows a change of the step would otherwise be taken for the error of every step.
fn error_constant(member: &Terms) -> f64 {
    (0.25 * member.new_slope).max(1.0)
}

/// The recurrences of an average, each checked exactly against the paper's conditions N1 and N2.
fn a_stable_members(average: &liniger_odeh::Average) -> Result<Vec<Terms>, InputError> {
    let checked = |formula| {
        let terms = Terms::of(formula)?;
        let stable = LinigerCriterion::of(formula).map_err(invalid)?.holds();
        if stable { Ok(terms) } else { Err(InputError::OutsideStabilityDomain) }
    };
    average.members().iter().map(checked).collect()
}

/// The factor by which a solution of this order departs further from the average once the step has
/// changed. Scaling the past departures by it keeps them smooth, which the average relies on.
fn growth(step: Step, past: &Past, order: usize) -> f64 {
    (step.h / past.spacing()).powi(order as i32)
}

/// Whether the base solution should start again from the average. In a smooth phase the two differ
/// by about `h²`, which is `rtol^(2/5)`. Far more than that, as at the jump of an oscillator,
/// would make the terms that averaging neglects the larger error.
fn is_due(ode: &Ode<'_>, average: &Past, base: &Past) -> bool {
    let (z, x) = (average.y(0), base.y(0));
    let difference = ode.rtol() * ode.error_norm_by(z.len(), |i| [z[i] - x[i], z[i], x[i]]);
    difference > root(ode.rtol(), 5).powi(2)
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
