//! Forward sensitivities. For each quantity `θ`, `s = ∂y/∂θ` obeys `M s' = J s + ∂f/∂θ`.
//!
//! The driver and the methods see one system with the state `(y, s₁, .., sₘ)`. Its Jacobian has `J`
//! in every diagonal block, and otherwise only a coupling of each `s` to `y`, so that one
//! factorisation of the size of `y` solves all blocks.

mod coupling;
mod extended;

use coupling::Coupling;
use extended::Extended;
use stiffkit_linalg::all_finite;

use super::differences::{Demands, Differences, Point};
use super::field::{Field, JacobianFn};
use super::jacobian::Derivatives;
use super::linearisation::Linearisation;
use super::mass::Mass;
use crate::tolerance::Tolerance;
use crate::{Cause, InputError, Quantity, System, Wrt};

/// The state with all its blocks must fit in memory many times over.
const MOST_UNKNOWNS: usize = 1 << 27;
/// First-order differences are good to about 1e-8, which a tolerance above this hides.
const HIDES_DIFFERENCES: f64 = 1e-6;

/// Writes the derivative of the initial value into `s`, which holds zeros.
pub(crate) fn initial_sensitivity(
    system: &mut dyn System,
    t: f64,
    p: &[f64],
    wrt: Wrt,
    s: &mut [f64],
) -> Result<(), InputError> {
    system.initial_sensitivity(t, p, wrt, s)?;
    if !all_finite(s) {
        return Err(InputError::NotDifferentiable(wrt, "the initial value has no finite slope"));
    } else if let Wrt::InitialValue(i) = wrt {
        s[i] = 1.0;
    }
    Ok(())
}

pub(crate) struct Sensitivities {
    wrt: Vec<Wrt>,
    /// The size of `y`.
    pub(super) n: usize,
    /// The number of parameters as they were posed.
    pub(super) parameter_count: usize,
    /// Whether events may change those, so that they go on with a block `∂p/∂θ` for each `θ`.
    carries_parameters: bool,
    pub(super) coupling: Coupling,
    differences: Differences,
    by_time: Vec<f64>,
}

impl Sensitivities {
    /// Extends a right side in `n` unknowns by a block for each of `wrt`.
    pub(super) fn new(
        wrt: Vec<Wrt>,
        n: usize,
        carries_parameters: bool,
        mut field: Field<'_>,
    ) -> Result<(Self, Field<'_>), InputError> {
        if field.system.differentiable().is_none() {
            return Err(InputError::NeedsGenericRhs);
        }
        Quantity::SensitivityCount.between(wrt.len() as f64, 0.0, (MOST_UNKNOWNS / n) as f64)?;
        let parameter_count = field.parameters.len();
        if let Some(&wrt) = wrt.iter().find(|wrt| !wrt.exists(n, parameter_count)) {
            return Err(InputError::NoSuchSensitivity(wrt));
        }
        if carries_parameters {
            Quantity::SensitivityCount.between(
                wrt.len() as f64,
                0.0,
                (MOST_UNKNOWNS / parameter_count.max(1)) as f64,
            )?;
            field.given_jacobian = field.given_jacobian.map(|mut given| -> JacobianFn<'_> {
                Box::new(move |t, y, p, matrix| given(t, y, &p[..parameter_count], matrix))
            });
        }
        field.system =
            Box::new(Extended::new(field.system, n, &wrt, &field.parameters, carries_parameters));
        let ((coupling, differences), by_time) = (Default::default(), vec![0.0; n]);
        Ok((
            Self { wrt, n, parameter_count, carries_parameters, coupling, differences, by_time },
            field,
        ))
    }

    pub(crate) fn wrt(&self) -> &[Wrt] {
        &self.wrt
    }

    /// Writes the initial sensitivities after the initial value in `state`, and sets their
    /// tolerances, so that `θ ∂y/∂θ` is resolved as finely as `y`.
    pub(super) fn seed(
        &mut self,
        field: &mut Field<'_>,
        tolerance: &mut Tolerance,
        t: f64,
        state: &mut [f64],
    ) -> Result<(), InputError> {
        let (y, blocks) = state.split_at_mut(self.n);
        let (atol, block_atol) = tolerance.atol.split_at_mut(self.n);
        if let Some(i) = atol.iter().position(|&atol| atol <= f64::MIN_POSITIVE) {
            return Err(InputError::SensitivityNeedsAtol(i));
        }
        blocks.fill(0.0);
        let count = self.parameter_count;
        field.parameters.truncate(count);
        for (k, (&wrt, s)) in self.wrt.iter().zip(blocks.chunks_exact_mut(self.n)).enumerate() {
            initial_sensitivity(&mut *field.system, t, &field.parameters[..count], wrt, s)?;
            let scale = wrt.scale(y, &field.parameters, |j| atol[j] / tolerance.rtol);
            for i in 0..self.n {
                block_atol[k * self.n + i] = (atol[i] / scale).clamp(f64::MIN_POSITIVE, f64::MAX);
            }
            if self.carries_parameters {
                field.parameters.extend((0..count).map(|j| f64::from(wrt == Wrt::Parameter(j))));
            }
        }
        Ok(())
    }

    /// Evaluates `J` and the coupling at a state with all its blocks.
    #[inline(never)]
    pub(super) fn update(
        &mut self,
        field: &mut Field<'_>,
        linear: &mut Linearisation,
        whole: Point<'_>,
        wanted: Derivatives<'_>,
        adaptive: bool,
    ) -> Result<(), Cause> {
        let n = self.n;
        let first = Point { y: &whole.y[..n], f: whole.f.map(|f| &f[..n]), ..whole };
        let algebraic = linear.mass.as_ref().is_some_and(Mass::has_constraints);
        let mut demands = Demands { second_order: algebraic, algebraic, jumps: false };
        let jacobian = if let Derivatives::Accurate(by_time) = wanted {
            let jacobian = linear.update(field, first, Derivatives::Accurate(&mut self.by_time))?;
            self.differences.by_time(field, whole, by_time)?;
            by_time[..n].copy_from_slice(&self.by_time);
            demands.second_order |= whole.tolerance.rtol < HIDES_DIFFERENCES || !adaptive;
            jacobian
        } else {
            linear.update(field, first, Derivatives::Approximate)?
        };
        self.coupling.update(
            field,
            (first, whole.y),
            (&self.wrt, self.parameter_count),
            &jacobian.columns,
            demands,
        )
    }

    /// Visits the entries of the Jacobian last evaluated that lie below its first block.
    pub(super) fn for_each_derivative(
        &self,
        linear: &Linearisation,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        let Some(jacobian) = linear.matrix() else { return };
        for start in (1..=self.wrt.len()).map(|block| block * self.n) {
            jacobian.for_each(|i, j, value| visit(start + i, start + j, value));
        }
        self.coupling.entries.iter().for_each(|&(i, j, value)| visit(self.n + i, j, value));
    }
}
