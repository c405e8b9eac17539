//! Forward sensitivities. For each quantity `θ`, `s = ∂y/∂θ` obeys `M s' = J s + ∂f/∂θ`.
//!
//! The driver and the methods see one system with the state `(y, s₁, .., sₘ)`. Its Jacobian has `J`
//! in every diagonal block, and otherwise only a coupling of each `s` to `y`, so that one
//! factorisation of the size of `y` solves all blocks.

mod coupling;
mod extended;
mod jumps;

use coupling::Coupling;
use extended::Extended;
use jumps::JumpWatch;
use stiffkit_linalg::all_finite;

use super::differences::{Demands, Differences, Point};
use super::field::Field;
use super::jacobian::Derivatives;
use super::linearisation::Linearisation;
use super::mass::Mass;
use crate::tolerance::Tolerance;
use crate::{Cause, InputError, Quantity, Wrt};

/// The state with all its blocks must fit in memory many times over.
const MOST_UNKNOWNS: usize = 1 << 27;
/// First-order differences are good to about 1e-8, which a tolerance above this hides.
const HIDES_DIFFERENCES: f64 = 1e-6;

pub(crate) struct Sensitivities {
    wrt: Vec<Wrt>,
    /// The size of `y`.
    pub(super) n: usize,
    pub(super) coupling: Coupling,
    differences: Differences,
    by_time: Vec<f64>,
    pub(crate) watch: JumpWatch,
}

impl Sensitivities {
    /// Extends a right side in `n` unknowns by a block for each of `wrt`.
    pub(super) fn new(
        wrt: Vec<Wrt>,
        n: usize,
        mut field: Field<'_>,
    ) -> Result<(Self, Field<'_>), InputError> {
        if field.system.differentiable().is_none() {
            return Err(InputError::NeedsGenericRhs);
        }
        Quantity::SensitivityCount.between(wrt.len() as f64, 0.0, (MOST_UNKNOWNS / n) as f64)?;
        for &wrt in &wrt {
            let (Wrt::Parameter(index) | Wrt::InitialValue(index)) = wrt;
            let count = if wrt == index.into() { field.parameters.len() } else { n };
            if index >= count {
                return Err(InputError::NoSuchSensitivity(wrt));
            }
        }
        field.system = Box::new(Extended::new(field.system, n, &wrt, &field.parameters));
        let (coupling, differences) = Default::default();
        let watch = JumpWatch::new(n, &wrt);
        Ok((Self { wrt, n, coupling, differences, by_time: vec![0.0; n], watch }, field))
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
        self.watch.reset();
        for (k, (&wrt, s)) in self.wrt.iter().zip(blocks.chunks_exact_mut(self.n)).enumerate() {
            field.system.initial_sensitivity(t, &field.parameters, wrt, s)?;
            if !all_finite(s) {
                return Err(InputError::NotDifferentiable(
                    wrt,
                    "the initial value has no finite slope",
                ));
            }
            self.watch.scales[k] = match wrt {
                Wrt::Parameter(j) if field.parameters[j] == 0.0 => 1.0,
                Wrt::Parameter(j) => field.parameters[j].abs(),
                Wrt::InitialValue(j) => {
                    s[j] = 1.0;
                    y[j].abs().max((atol[j] / tolerance.rtol).min(1.0))
                }
            };
            for i in 0..self.n {
                block_atol[k * self.n + i] =
                    (atol[i] / self.watch.scales[k]).clamp(f64::MIN_POSITIVE, f64::MAX);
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
        self.coupling.update(field, (first, whole.y), &self.wrt, &jacobian.columns, demands)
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
