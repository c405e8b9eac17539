//! The equation as a stepper sees it: right side, Jacobian, mass matrix and tolerances.

mod columns;
mod consistent;
mod differences;
mod directional;
mod duals;
mod field;
mod jacobian;
mod mass;
mod second_order;
mod sensitivity;
mod tolerance;

use std::borrow::Cow;

use directional::Directional;
pub(crate) use field::{Field, JacobianFn};
pub use jacobian::Derivatives;
pub(crate) use jacobian::Structure;
use jacobian::{Jacobian, Point};
pub(crate) use mass::Mass;
pub use mass::MassMatrix;
use sensitivity::Sensitivities;
pub use sensitivity::Wrt;
use stiffkit_linalg::{Entry, Layout, Lu, Matrix};
pub(crate) use tolerance::Tolerance;

use crate::stepper::Step;
use crate::{Cause, Leg, Refused, Stats};

/// The equation `M y' = f(t, y)` as a stepper sees it. It counts the work done, and hides where
/// the Jacobian comes from and how it is stored.
pub struct Ode<'a> {
    pub(crate) field: Field<'a>,
    pub(crate) tolerance: Tolerance,
    pub(crate) mass: Option<Mass>,
    structure: Structure,
    /// Allocated on first use, so that explicit methods never pay for it.
    jacobian: Option<Box<Jacobian>>,
    directional: Directional,
    /// `G` by itself, if this is the first-order form of `U'' = G(U, t)`.
    acceleration: Option<Box<Ode<'a>>>,
    sensitivities: Option<Box<Sensitivities>>,
    fixed_step: Option<f64>,
}

impl<'a> Ode<'a> {
    pub(crate) fn new(
        field: Field<'a>,
        tolerance: Tolerance,
        mass: Option<Mass>,
        structure: Structure,
        fixed_step: Option<f64>,
    ) -> Self {
        let (jacobian, directional, acceleration, sensitivities) = Default::default();
        Self {
            field,
            tolerance,
            mass,
            structure,
            jacobian,
            directional,
            acceleration,
            sensitivities,
            fixed_step,
        }
    }

    /// Forgets what an earlier run has counted or learnt about the Jacobian's pattern.
    pub(crate) fn forget_run(&mut self) {
        let mut legs = std::mem::take(&mut self.field.stats.legs);
        legs.clear();
        self.field.stats = Stats { legs, ..Stats::default() };
        self.jacobian.take_if(|jacobian| jacobian.is_detected());
        for g in self.acceleration.iter_mut() {
            g.forget_run();
        }
    }

    /// The number of unknowns, with any sensitivities.
    #[inline]
    pub fn size(&self) -> usize {
        self.tolerance.atol.len()
    }

    /// Whether steps are chosen by their error, and not fixed.
    #[inline]
    pub fn is_adaptive(&self) -> bool {
        self.fixed_step.is_none()
    }

    /// The length of a full step, unless steps are chosen by their error.
    #[inline]
    pub fn fixed_step(&self) -> Option<f64> {
        self.fixed_step
    }

    /// Runs `work` as if the step `h` were fixed, for a method that judges another's steps itself.
    pub fn without_control<T>(&mut self, h: f64, work: impl FnOnce(&mut Self) -> T) -> T {
        let fixed_step = self.fixed_step.replace(h.abs());
        let outcome = work(self);
        self.fixed_step = fixed_step;
        outcome
    }

    /// Whether `M` is other than the identity.
    #[inline]
    pub fn has_mass_matrix(&self) -> bool {
        self.mass.is_some()
    }

    /// Whether the Jacobian is given or comes from dual numbers, and not from differences.
    pub fn has_exact_jacobian(&self) -> bool {
        self.field.has_exact_jacobian
    }

    /// The work done so far.
    pub fn stats(&self) -> &Stats {
        &self.field.stats
    }

    /// Records in the statistics that another method takes over at `t`.
    pub fn begin_leg(&mut self, method: Cow<'static, str>, t: f64) {
        let legs = &mut self.field.stats.legs;
        legs.pop_if(|leg| leg.steps == 0);
        if legs.last().is_none_or(|leg| leg.method != method) {
            tracing::debug!(t, method = &*method, "method takes over");
            legs.push(Leg { method, start: t, steps: 0 });
        }
    }

    /// Writes `f(t, y)` into `dy`. The time is held within the span, and on this side of any
    /// declared discontinuity.
    #[inline(always)]
    pub fn rhs(&mut self, t: f64, y: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        self.field.rhs(t, y, dy)
    }

    /// Lets [`Ode::rhs`] be called at any time until the next [`start`](crate::stepper::Stepper::start),
    /// for a method whose stages lie outside its step.
    pub fn allow_any_time(&mut self) {
        self.field.window = [f64::NEG_INFINITY, f64::INFINITY];
    }

    /// The `(column, value)` entries of a row of `M`, unless `M` is the identity.
    #[inline(always)]
    pub fn mass_row(&self, row: usize) -> Option<&[(usize, f64)]> {
        self.mass.as_ref().map(|mass| mass.rows[row].as_slice())
    }

    /// Writes `M x`, where `x` is given by component.
    #[inline(always)]
    pub fn mass_times(&self, product: &mut [f64], x: impl Fn(usize) -> f64) {
        let Some(mass) = &self.mass else {
            for i in 0..product.len() {
                product[i] = x(i);
            }
            return;
        };
        for i in 0..product.len() {
            product[i] = 0.0;
            for &(j, value) in &mass.rows[i] {
                product[i] += value * x(j);
            }
        }
    }

    /// The layout of the Jacobian, which is chosen at the first state that it is asked for.
    pub fn layout(&mut self, t: f64, y: &[f64]) -> Result<&Layout, Cause> {
        if self.has_sensitivities() {
            let y = &y[..self.posed_size()];
            self.first_block(|ode| ode.allocate_jacobian(t, y).map(drop))?;
        }
        Ok(self.allocate_jacobian(t, y)?.0.matrix.layout())
    }

    /// Evaluates the Jacobian at `(step.t, y)`, for use in steps of about this length. Passing
    /// `f` there saves a call when differences are taken.
    #[inline]
    pub fn update_jacobian(
        &mut self,
        step: Step,
        y: &[f64],
        f: Option<&[f64]>,
        wanted: Derivatives<'_>,
    ) -> Result<&Matrix, Cause> {
        if self.has_sensitivities() {
            return self.update_blocks(step, y, f, wanted);
        }
        let (jacobian, field, tolerance, mass) = self.allocate_jacobian(step.t, y)?;
        jacobian.update(field, mass, Point { step, y, f, tolerance }, wanted)?;
        field.stats.jacobians += 1;
        field.stats.storage = Some(jacobian.matrix.layout().storage());
        Ok(&jacobian.matrix)
    }

    /// The Jacobian last evaluated. With sensitivities it is that of one block.
    pub fn jacobian(&self) -> Option<&Matrix> {
        self.jacobian.as_ref().map(|jacobian| &jacobian.matrix)
    }

    /// Roughly how many solves a factorisation costs, once there is a Jacobian.
    #[inline]
    pub fn factorization_cost(&self) -> f64 {
        self.jacobian().map_or(0.0, |jacobian| jacobian.layout().factorization_cost())
    }

    /// Factors `M - c J` with the Jacobian last evaluated.
    #[inline]
    pub fn factor<T: Entry>(&mut self, lu: &mut Lu<T>, c: T) -> Result<(), Cause> {
        let jacobian = self.jacobian.as_ref().ok_or(Cause::JacobianNotFinite)?;
        self.field.stats.factorizations += 1;
        let (mass, matrix) = (jacobian.mass.as_ref(), &jacobian.matrix);
        Ok(match &self.sensitivities {
            None => lu.factor(mass, c, matrix),
            Some(sensitivities) => {
                lu.factor_blocks(mass, c, matrix, &sensitivities.coupling.entries)
            }
        }?)
    }

    /// Factors `I - c matrix`, for an iteration matrix that is not of the form `M - c J`.
    pub fn factor_other(&mut self, lu: &mut Lu<f64>, c: f64, matrix: &Matrix) -> Result<(), Cause> {
        self.field.stats.factorizations += 1;
        Ok(lu.factor(None, c, matrix)?)
    }

    #[inline]
    fn allocate_jacobian(
        &mut self,
        t: f64,
        y: &[f64],
    ) -> Result<(&mut Jacobian, &mut Field<'a>, &Tolerance, Option<&Mass>), Cause> {
        let (field, mass) = (&mut self.field, self.mass.as_ref());
        let jacobian = match &mut self.jacobian {
            Some(jacobian) => jacobian,
            none => none.insert(Jacobian::allocate(&self.structure, field, mass, t, y)?),
        };
        Ok((jacobian, field, &self.tolerance, mass))
    }
}

impl std::fmt::Debug for Ode<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Ode")
            .field("size", &self.size())
            .field("stats", self.stats())
            .finish_non_exhaustive()
    }
}
