//! The equation as a stepper sees it. [`Ode`] is only a front: each job has a type of its own.

mod columns;
mod consistent;
mod differences;
mod directional;
mod duals;
mod field;
mod jacobian;
mod linearisation;
mod long_rows;
mod mass;
mod matrix_free;
mod rearranged;
mod replaced;
mod second_order;
mod sensitivity;
mod sliding;
mod solves;
mod surface;
#[cfg(test)]
pub(crate) mod testing;

use std::borrow::Cow;
use std::mem::swap;

use consistent::Start;
use differences::Point;
use directional::Directional;
pub use duals::irregular;
pub(crate) use duals::probe;
pub(crate) use field::{Field, JacobianFn, SwitchFn};
pub use jacobian::Derivatives;
pub(crate) use jacobian::Structure;
use linearisation::Linearisation;
pub(crate) use mass::Mass;
pub use mass::MassMatrix;
use matrix_free::MatrixFree;
pub use matrix_free::Preconditioner;
pub(crate) use matrix_free::Shift;
pub use rearranged::AsSecondOrder;
pub(crate) use replaced::{Entries, factor_entries, nonzero_entries, with_rows_replaced};
use second_order::SecondOrder;
use sensitivity::Sensitivities;
pub(crate) use sensitivity::initial_sensitivity;
use stiffkit_linalg::{Layout, Matrix};
pub(crate) use surface::{Ground, Shape, Surface};

use crate::step::Step;
use crate::tolerance::Tolerance;
use crate::{Cause, InputError, Refused, Stats, System, Wrt};

/// At rounding level, a component below this share of the largest inherits the errors of that.
const INHERITED_SHARE: f64 = 1e-3;

/// The equation `M y' = f(t, y)` as a stepper sees it. It counts the work done, and hides where
/// the Jacobian comes from and how it is stored.
pub struct Ode<'a> {
    pub(crate) field: Field<'a>,
    pub(crate) tolerance: Tolerance,
    /// With a block for each sensitivity.
    pub(crate) mass: Option<Mass>,
    pub(crate) sensitivities: Option<Box<Sensitivities>>,
    pub(crate) fixed_step: Option<f64>,
    pub(crate) serves_adjoint: bool,
    linear: Linearisation,
    matrix_free: MatrixFree<'a>,
    /// Those of an iterative solve.
    weights: Vec<f64>,
    directional: Directional,
    /// `G` by itself, if this is the first-order form of `U'' = G(U, t)`.
    acceleration: Option<Box<Ode<'a>>>,
}

impl<'a> Ode<'a> {
    pub(crate) fn new(
        field: Field<'a>,
        tolerance: Tolerance,
        mass: Option<Mass>,
        structure: Structure,
        fixed_step: Option<f64>,
    ) -> Self {
        let linear = Linearisation::new(structure, mass.clone());
        let (sensitivities, matrix_free, weights, directional, acceleration) = Default::default();
        Self {
            field,
            tolerance,
            mass,
            sensitivities,
            fixed_step,
            serves_adjoint: false,
            linear,
            matrix_free,
            weights,
            directional,
            acceleration,
        }
    }

    /// The first-order form of `U'' = G`, given the right side and the structure of `G`.
    pub(crate) fn of_second_order(
        g: Field<'a>,
        tolerance: Tolerance,
        mass: Option<Mass>,
        structure: Structure,
        fixed_step: Option<f64>,
    ) -> Self {
        let n = tolerance.atol.len() / 2;
        let SecondOrder { first_order, acceleration } = SecondOrder::new(g, structure, n);
        let of_u = Tolerance::new(tolerance.rtol, tolerance.atol[..n].to_vec());
        let g = Self::new(acceleration.0, of_u, None, acceleration.1, fixed_step);
        let whole = Self::new(first_order.0, tolerance, mass, first_order.1, fixed_step);
        Self { acceleration: Some(Box::new(g)), ..whole }
    }

    /// Appends a block to the state for each of `wrt`, and to the parameters if they may change.
    /// [`Ode::seed`] must follow.
    pub(crate) fn with_sensitivities(
        mut self,
        wrt: Vec<Wrt>,
        parameters_change: bool,
    ) -> Result<Self, InputError> {
        let (n, blocks) = (self.size(), wrt.len() + 1);
        let (sensitivities, field) = Sensitivities::new(wrt, n, parameters_change, self.field)?;
        self.tolerance.atol.resize(blocks * n, 0.0);
        let mass = self.mass.map(|mass| mass.repeated(blocks));
        Ok(Self {
            field,
            mass,
            sensitivities: Some(Box::new(sensitivities)),
            acceleration: None,
            ..self
        })
    }

    /// Writes any initial sensitivities after the initial value in `state`.
    pub(crate) fn seed(&mut self, t: f64, state: &mut [f64]) -> Result<(), InputError> {
        let Self { sensitivities: Some(blocks), field, tolerance, .. } = self else {
            return Ok(());
        };
        blocks.seed(field, tolerance, t, state)
    }

    /// Changes what the next run is held to.
    pub(crate) fn set_steps(&mut self, mut tolerance: Tolerance, fixed_step: Option<f64>) {
        if let Some(g) = &mut self.acceleration {
            g.tolerance = Tolerance::new(tolerance.rtol, tolerance.atol[..g.size()].to_vec());
        }
        tolerance.atol.resize(self.size(), 0.0);
        (self.tolerance, self.fixed_step) = (tolerance, fixed_step);
    }

    /// Forgets what an earlier run has counted or learnt about the Jacobian's pattern.
    pub(crate) fn forget_run(&mut self) {
        self.field.stats.clear();
        self.field.sliding.surfaces.clear();
        self.field.jumps = false;
        self.tolerance.restore();
        self.linear.forget_run();
        for g in self.acceleration.iter_mut() {
            g.forget_run();
        }
    }

    /// Writes `y'` at the start of `step`, first moving `y` onto the algebraic equations.
    pub(crate) fn initialise(
        &mut self,
        step: Step,
        y: &mut [f64],
        slope: &mut [f64],
    ) -> Result<(), Cause> {
        let Self { field, linear, tolerance, sensitivities, .. } = self;
        let Some(mass) = &self.mass else { return field.finite_rhs(step.t, y, slope) };
        if let Some(blocks) = sensitivities
            && let Some(mass) = &linear.mass.clone()
        {
            // Once `y` is consistent, the equations for the other blocks are linear.
            Start { field, linear, sensitivities: None, tolerance, mass, step }
                .settle(&mut y[..blocks.n], &mut slope[..blocks.n])?;
        }
        let sensitivities = sensitivities.as_deref_mut();
        Start { field, linear, sensitivities, tolerance, mass, step }.settle(y, slope)
    }

    /// The number of unknowns of the problem as it was posed, without any sensitivities.
    #[inline]
    pub(crate) fn posed_size(&self) -> usize {
        self.sensitivities.as_ref().map_or(self.size(), |blocks| blocks.n)
    }

    /// The number of parameters, without any sensitivities.
    pub(crate) fn posed_parameter_count(&self) -> usize {
        self.sensitivities
            .as_ref()
            .map_or(self.field.parameters.len(), |blocks| blocks.parameter_count)
    }

    /// The right side and those parameters.
    pub(crate) fn posed_system(&mut self) -> (&mut dyn System, &[f64]) {
        let count = self.posed_parameter_count();
        (&mut *self.field.system, &self.field.parameters[..count])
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
        self.field.has_exact_jacobian && !self.field.is_sliding()
    }

    /// The work done so far.
    pub fn stats(&self) -> &Stats {
        &self.field.stats
    }

    /// Records in the statistics that another method takes over at `t`.
    pub fn begin_leg(&mut self, method: Cow<'static, str>, t: f64) {
        self.field.stats.begin_leg(method, t);
    }

    /// Writes `f(t, y)` into `dy`. The time is held within the span, and on this side of any
    /// declared discontinuity.
    #[inline(always)]
    pub fn rhs(&mut self, t: f64, y: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        self.field.rhs(t, y, dy)
    }

    /// See [`System::work`].
    #[doc(hidden)]
    pub fn call_work(&self) -> Option<f64> {
        self.field.system.work()
    }

    /// Whether this run is a pass of an adjoint, which keeps only so many steps and interpolates
    /// the Jacobian within each.
    #[doc(hidden)]
    pub fn serves_adjoint(&self) -> bool {
        self.serves_adjoint
    }

    /// Whether a step has been refused for taking an amount across zero, since the last call.
    #[doc(hidden)]
    pub fn take_overshoot(&mut self) -> bool {
        std::mem::take(&mut self.field.has_overshot)
    }

    /// Whether surfaces hold the state, so that this slope would never take it a tolerance away.
    #[doc(hidden)]
    pub fn holds_still(&self, y: &[f64], slope: &[f64]) -> bool {
        let [earliest, latest] = self.field.window;
        self.field.is_sliding() && (latest - earliest) * self.error_norm(slope, y, y) < 1.0
    }

    /// Whether the right side is known to depend on the time.
    #[doc(hidden)]
    pub fn uses_time(&mut self, t: f64, y: &[f64]) -> bool {
        self.field.uses_time(t, &y[..self.posed_size()]) == Some(true)
    }

    /// The time from the start of `step` to the next discontinuity, or the end of the span.
    #[doc(hidden)]
    pub fn time_left(&self, step: Step) -> f64 {
        (self.field.window[usize::from(step.h > 0.0)] - step.t).abs()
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
        let y = &y[..self.posed_size()];
        Ok(self.linear.allocate(&mut self.field, t, y)?.0.matrix.layout())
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
        let Self { field, linear, tolerance, .. } = self;
        let point = Point { step, y, f, tolerance };
        match &mut self.sensitivities {
            Some(blocks) => {
                blocks.update(field, linear, point, wanted, self.fixed_step.is_none())?
            }
            None => return Ok(&linear.update(field, point, wanted)?.matrix),
        }
        linear.matrix().ok_or(Cause::JacobianNotFinite)
    }

    /// The Jacobian last evaluated. With sensitivities it is that of one block.
    #[inline]
    pub fn jacobian(&self) -> Option<&Matrix> {
        self.linear.matrix().filter(|_| self.field.stats.storage.is_some())
    }

    /// Writes `y'` at the start of `step`. Without a mass matrix that is `f`.
    pub fn slope(&mut self, step: Step, y: &[f64], slope: &mut [f64]) -> Result<(), Cause> {
        match self.mass {
            None => self.field.finite_rhs(step.t, y, slope),
            Some(_) => self.initialise(step, &mut y.to_vec(), slope),
        }
    }

    /// Writes `J v + ∂f/∂t` at `(step.t, y)`, which is `y''` if `v` is `f`. Any differences in time
    /// are taken within the step. The Jacobian last evaluated stays as it is.
    pub fn derivative_along(
        &mut self,
        step: Step,
        y: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Cause> {
        self.directional.derivative(&mut self.field, &mut self.linear, step, [y, v], out)
    }

    /// Whether this is the first-order form of `U'' = G(U, t)`, with the state `(U, U')`.
    pub fn is_second_order(&self) -> bool {
        self.acceleration.is_some()
    }

    /// Runs `work` on the equation whose right side is `G(U, t)`, with its own Jacobian `G_U` of
    /// half the size. The work is counted here. An equation of first order hands over itself.
    pub fn acceleration<T>(&mut self, work: impl FnOnce(&mut Ode<'a>) -> T) -> T {
        let Some(mut g) = self.acceleration.take() else { return work(self) };
        let outcome = self.lend(&mut g, work);
        self.acceleration = Some(g);
        outcome
    }

    /// Runs `work` on another form of this equation, with the parameters and the counts of this one.
    fn lend<'b, T>(&mut self, form: &mut Ode<'b>, work: impl FnOnce(&mut Ode<'b>) -> T) -> T {
        let exchange = |ours: &mut Field<'_>, theirs: &mut Field<'_>| {
            swap(&mut ours.parameters, &mut theirs.parameters);
            swap(&mut ours.window, &mut theirs.window);
            swap(&mut ours.stats, &mut theirs.stats);
        };
        form.fixed_step = self.fixed_step;
        exchange(&mut self.field, &mut form.field);
        let outcome = work(form);
        exchange(&mut self.field, &mut form.field);
        outcome
    }

    /// The relative tolerance.
    #[inline]
    pub fn rtol(&self) -> f64 {
        self.tolerance.rtol
    }

    /// The absolute tolerance of each unknown, without any sensitivities.
    pub fn atol(&self) -> &[f64] {
        &self.tolerance.atol[..self.posed_size()]
    }

    /// Writes the reciprocal of the error allowed in each component at the state `y`.
    #[inline(always)]
    pub fn weights(&self, y: &[f64], weights: &mut [f64]) {
        self.tolerance.weights(y, weights);
    }

    /// The size of the error of a step from `y` to `next`, in units of the tolerance.
    #[inline(always)]
    pub fn error_norm(&self, error: &[f64], y: &[f64], next: &[f64]) -> f64 {
        self.tolerance.norm(error, y, next)
    }

    /// As [`Ode::error_norm`], with the three values of each of `n` components from a function.
    /// That can also store what it computes, and so spare a pass over long vectors.
    #[inline(always)]
    pub fn error_norm_by(&self, n: usize, component: impl FnMut(usize) -> [f64; 3]) -> f64 {
        self.tolerance.norm_by(n, component)
    }

    /// The size of a correction to the iterate `x`, in units of the tolerance. A fixed step
    /// iterates to rounding level, where a component far below the others inherits their errors.
    pub fn correction_norm(&self, correction: &[f64], y: &[f64], x: &[f64]) -> f64 {
        let share = if self.is_adaptive() { 0.0 } else { INHERITED_SHARE };
        self.tolerance.norm_above(share, correction, y, x)
    }

    /// The size of one rounding error, in units of the tolerance.
    #[inline]
    pub fn rounding_level(&self) -> f64 {
        self.tolerance.rounding_level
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
