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
use stiffkit_linalg::Matrix;

use super::differences::{Demands, Differences};
use super::jacobian::Point;
use super::{Derivatives, Mass, Ode};
use crate::stepper::{Step, all_finite};
use crate::{Cause, Dual, InputError, Quantity};

/// What a sensitivity is taken with respect to. A bare index converts into a parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Wrt {
    /// The parameter with this index.
    Parameter(usize),
    /// This component of the initial value.
    InitialValue(usize),
}

impl From<usize> for Wrt {
    fn from(parameter: usize) -> Self {
        Self::Parameter(parameter)
    }
}

impl std::fmt::Display for Wrt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Parameter(j) => Quantity::Parameter(j).fmt(f),
            Self::InitialValue(i) => Quantity::InitialValue(i).fmt(f),
        }
    }
}

/// The parameters, with a lane for each of `wrt`. As in [`gather`](crate::system::gather), lanes
/// that are left over repeat the last.
fn moving(parameters: &[f64], wrt: &[Wrt]) -> impl Iterator<Item = Dual> {
    let lanes: [_; Dual::LANES] = std::array::from_fn(|lane| wrt[lane.min(wrt.len() - 1)]);
    parameters.iter().enumerate().map(move |(j, &value)| Dual {
        value,
        lanes: lanes.map(|wrt| f64::from(wrt == Wrt::Parameter(j))),
    })
}

pub(super) struct Sensitivities {
    wrt: Vec<Wrt>,
    /// The size of each `θ`. A change of `θ` by this much is as significant as `y` itself.
    scales: Vec<f64>,
    /// The size of `y`.
    n: usize,
    /// The mass matrix of one block.
    mass: Option<Mass>,
    pub(super) coupling: Coupling,
    differences: Differences,
    by_time: Vec<f64>,
    watch: JumpWatch,
}

impl Ode<'_> {
    /// Appends a block to the state for each of `wrt`. [`Ode::seed`] must follow.
    pub(crate) fn with_sensitivities(mut self, wrt: Vec<Wrt>) -> Result<Self, InputError> {
        const MOST_UNKNOWNS: usize = 1 << 27;
        let (n, blocks) = (self.size(), wrt.len() + 1);
        if self.field.system.differentiable().is_none() {
            return Err(InputError::NeedsGenericRhs);
        }
        Quantity::SensitivityCount.between(wrt.len() as f64, 0.0, (MOST_UNKNOWNS / n) as f64)?;
        for &wrt in &wrt {
            let (Wrt::Parameter(index) | Wrt::InitialValue(index)) = wrt;
            let count = if wrt == index.into() { self.field.parameters.len() } else { n };
            if index >= count {
                return Err(InputError::NoSuchSensitivity(wrt));
            }
        }
        let extended = Extended::new(self.field.system, n, &wrt, &self.field.parameters);
        self.field.system = Box::new(extended);
        self.tolerance.atol.resize(blocks * n, 0.0);
        self.acceleration = None;
        let mass = self.mass.take();
        self.mass = mass.as_ref().map(|mass| mass.repeated(blocks));
        self.sensitivities = Some(Box::new(Sensitivities {
            scales: vec![1.0; wrt.len()],
            coupling: Coupling::default(),
            differences: Differences::default(),
            by_time: vec![0.0; n],
            watch: JumpWatch::new(n),
            wrt,
            n,
            mass,
        }));
        Ok(self)
    }

    /// The number of unknowns of the problem as it was posed, without any sensitivities.
    #[inline]
    pub(crate) fn posed_size(&self) -> usize {
        self.sensitivities.as_ref().map_or(self.size(), |sensitivities| sensitivities.n)
    }

    #[inline]
    pub(crate) fn has_sensitivities(&self) -> bool {
        self.sensitivities.is_some()
    }

    /// Writes the initial sensitivities after the initial value in `state`, and sets their
    /// tolerances, so that `θ ∂y/∂θ` is resolved as finely as `y`.
    pub(crate) fn seed(&mut self, t: f64, state: &mut [f64]) -> Result<(), InputError> {
        let Self { sensitivities: Some(own), field, tolerance, .. } = self else { return Ok(()) };
        let (y, blocks) = state.split_at_mut(own.n);
        let (atol, block_atol) = tolerance.atol.split_at_mut(own.n);
        if let Some(i) = atol.iter().position(|&atol| atol <= f64::MIN_POSITIVE) {
            return Err(InputError::SensitivityNeedsAtol(i));
        }
        blocks.fill(0.0);
        own.watch.reset();
        for (k, (&wrt, s)) in own.wrt.iter().zip(blocks.chunks_exact_mut(own.n)).enumerate() {
            field.system.initial_sensitivity(t, &field.parameters, wrt, s)?;
            if !all_finite(s) {
                return Err(InputError::NotDifferentiable(
                    wrt,
                    "the initial value has no finite slope",
                ));
            }
            own.scales[k] = match wrt {
                Wrt::Parameter(j) if field.parameters[j] == 0.0 => 1.0,
                Wrt::Parameter(j) => field.parameters[j].abs(),
                Wrt::InitialValue(j) => {
                    s[j] = 1.0;
                    y[j].abs().max((atol[j] / tolerance.rtol).min(1.0))
                }
            };
            for i in 0..own.n {
                block_atol[k * own.n + i] =
                    (atol[i] / own.scales[k]).clamp(f64::MIN_POSITIVE, f64::MAX);
            }
        }
        Ok(())
    }

    /// Runs `work` on the equation for `y` alone, which takes the first block of any vector.
    pub(super) fn first_block<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let Some(mut own) = self.sensitivities.take() else { return work(self) };
        std::mem::swap(&mut self.mass, &mut own.mass);
        let outcome = work(self);
        std::mem::swap(&mut self.mass, &mut own.mass);
        self.sensitivities = Some(own);
        outcome
    }

    /// Evaluates `J` and the coupling.
    #[inline(never)]
    pub(super) fn update_blocks(
        &mut self,
        step: Step,
        y: &[f64],
        f: Option<&[f64]>,
        wanted: Derivatives<'_>,
    ) -> Result<&Matrix, Cause> {
        let (n, adaptive) = (self.posed_size(), self.is_adaptive());
        if self.jacobian.is_none() {
            self.layout(step.t, y)?;
        }
        let Self { sensitivities: Some(own), jacobian: Some(jacobian), field, tolerance, .. } =
            self
        else {
            return Err(Cause::JacobianNotFinite);
        };
        let whole = Point { step, y, f, tolerance };
        let first = Point { y: &y[..n], f: f.map(|f| &f[..n]), ..whole };
        let algebraic = own.mass.as_ref().is_some_and(Mass::has_constraints);
        let mut demands = Demands { second_order: algebraic, algebraic };
        if let Derivatives::Accurate(by_time) = wanted {
            jacobian.update(
                field,
                own.mass.as_ref(),
                first,
                Derivatives::Accurate(&mut own.by_time),
            )?;
            own.differences.by_time(field, whole, by_time)?;
            by_time[..n].copy_from_slice(&own.by_time);
            // First-order differences are good to about 1e-8, which a loose tolerance hides.
            demands.second_order |= tolerance.rtol < 1e-6 || !adaptive;
        } else {
            jacobian.update(field, own.mass.as_ref(), first, Derivatives::Approximate)?;
        }
        own.coupling.update(field, (first, y), &own.wrt, &jacobian.columns, demands)?;
        field.stats.jacobians += 1;
        field.stats.storage = Some(jacobian.matrix.layout().storage());
        Ok(&jacobian.matrix)
    }

    /// Visits the entries of the Jacobian last evaluated, of all blocks.
    pub(super) fn for_each_derivative(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let Some(jacobian) = self.jacobian() else { return };
        jacobian.for_each(&mut visit);
        let Some(own) = &self.sensitivities else { return };
        for start in (own.n..self.size()).step_by(own.n) {
            jacobian.for_each(|i, j, value| visit(start + i, start + j, value));
        }
        own.coupling.entries.iter().for_each(|&(i, j, value)| visit(own.n + i, j, value));
    }
}
