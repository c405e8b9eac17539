//! The derivative of the right side along one direction, which needs no Jacobian.

use stiffkit_linalg::{Matrix, all_finite};

use super::differences::time_increment;
use super::field::Field;
use super::linearisation::Linearisation;
use crate::step::Step;
use crate::sums::largest;
use crate::{Cause, Dual, Refused};

/// The one-sided difference of order 4, as weights of `f(k δ) - f(0)` for `k = 1..=4`.
const DIFFERENCE: [f64; 4] = [4.0, -3.0, 4.0 / 3.0, -0.25];

#[derive(Default)]
pub(super) struct Directional {
    /// The state, the parameters and the right side.
    duals: [Vec<Dual>; 3],
    /// A displaced state, and the right side before and after.
    samples: [Vec<f64>; 3],
    /// A given Jacobian, kept apart from the one that the method iterates with.
    given: Option<Matrix>,
}

impl Directional {
    /// Writes `J v + ∂f/∂t`. The linearisation only lends its layout to a given Jacobian.
    pub(super) fn derivative(
        &mut self,
        field: &mut Field<'_>,
        linear: &mut Linearisation,
        step: Step,
        [y, v]: [&[f64]; 2],
        out: &mut [f64],
    ) -> Result<(), Cause> {
        if field.given_jacobian.is_some() && self.given.is_none() {
            let layout = linear.allocate(field, step.t, y)?.0.matrix.layout();
            self.given = Some(Matrix::zeros(layout.clone())?);
        }
        let t = field.within_window(step.t);
        if let Some(matrix) = &mut self.given
            && field.write_given_jacobian(t, y, matrix)?
        {
            field.stats.jacobians += 1;
            matrix.multiply(v, out);
            self.add_difference(field, step, y, None, out)?;
        } else if !self.by_duals(field, t, y, v, out)? {
            out.fill(0.0);
            self.add_difference(field, step, y, Some(v), out)?;
        }
        if all_finite(out) { Ok(()) } else { Err(Cause::JacobianNotFinite) }
    }

    /// Says whether dual numbers gave a finite derivative.
    fn by_duals(
        &mut self,
        field: &mut Field<'_>,
        t: f64,
        y: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<bool, Refused> {
        let (false, Some(system)) = (field.is_sliding(), field.system.differentiable()) else {
            return Ok(false);
        };
        self.duals.iter_mut().for_each(Vec::clear);
        let [state, parameters, f] = &mut self.duals;
        state.extend(y.iter().zip(v).map(|(&y, &v)| Dual::new(y, v)));
        parameters.extend(field.parameters.iter().copied().map(Dual::from));
        f.resize(y.len(), Dual::default());
        system.rhs_dual(Dual::new(t, 1.0), state, parameters, f)?;
        out.iter_mut().zip(f).for_each(|(out, f)| *out = f.slope());
        Ok(all_finite(out))
    }

    /// Adds the derivative along `v` and in time. The result enters a formula that may be iterated
    /// to rounding level, so a high order allows an increment that keeps the noise low.
    fn add_difference(
        &mut self,
        field: &mut Field<'_>,
        step: Step,
        y: &[f64],
        v: Option<&[f64]>,
        out: &mut [f64],
    ) -> Result<(), Refused> {
        let reach = v.map_or(1.0, |v| largest(y) / (step.h.abs() * largest(v)));
        let fraction = if reach < 1.0 && reach > 0.0 { reach.max(1e-6) } else { 1.0 } / 256.0;
        let increment = time_increment(step, fraction);
        self.samples.iter_mut().for_each(|sample| sample.resize(y.len(), 0.0));
        let [moved, here, there] = &mut self.samples;
        field.rhs(step.t, y, here)?;
        for (k, weight) in (1..).zip(DIFFERENCE) {
            let distance = f64::from(k) * increment;
            (0..y.len()).for_each(|i| moved[i] = y[i] + v.map_or(0.0, |v| distance * v[i]));
            field.rhs(step.t + distance, moved, there)?;
            if k == 1 && v.is_none() && here == there {
                break;
            }
            (0..y.len()).for_each(|i| out[i] += weight / increment * (there[i] - here[i]));
        }
        Ok(())
    }
}
