//! The algorithms A2, A3 and A4.
//!
//! The paper carries one perturbation for each further parameter point. They obey the same linear
//! recurrence, so by (14) their weighted sum `e` obeys it too, forced by the base point alone:
//!
//! ```text
//! (I - c h J) e⁺ = e + h [(1 - c) G + (1/2 - c) ∇G - r ∇²f - s ∇³f],    G⁺ = J e⁺
//! ```

use std::borrow::Cow;
use std::sync::LazyLock;

use stiffkit_coeffs::{Number, liniger_odeh};
use stiffkit_core::stepper::{Derivatives, Lu, Rejection, Size, Step, Stepper};
use stiffkit_core::{Cause, InputError, Method, Ode};

use super::{Correction, a_stable_members, error_constant, growth, is_due};
use crate::fixed::exact::{Terms, invalid, number, numbers};
use crate::fixed::{Past, Recurrence, Shape, Start, add_scaled};

/// Liniger and Odeh's A-stable algorithms A2, A3 and A4, of orders 2, 3 and 4. A step
/// takes two calls of the right side, one Jacobian and one factorisation, and does not iterate.
///
/// The result is a base solution of lower order plus a correction, which estimates the global
/// error of that base and is found in
/// [`Integrator::error_estimate`](stiffkit_core::Integrator::error_estimate). If it grows to twice
/// the solution, the run fails with [`Cause::CorrectionTooLarge`]. These are methods for smooth
/// phases: do not step over an initial layer.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct LinigerOdeh {
    base: Terms,
    /// The recurrence of the correction, and the weights of the base's `h f` that force it.
    perturbation: Terms,
    forcing: Vec<f64>,
    start: Start,
}

type Cached = LazyLock<Result<LinigerOdeh, InputError>>;

impl LinigerOdeh {
    /// A2 with `c = 1`, `r = 1/2`, whose base is the backward Euler method.
    pub fn a2() -> Result<Self, InputError> {
        static METHOD: Cached = LazyLock::new(|| LinigerOdeh::a2_with(1.0, 0.5));
        METHOD.clone()
    }

    /// A3 with `c = 1`, `r = 0.6`.
    pub fn a3() -> Result<Self, InputError> {
        static METHOD: Cached = LazyLock::new(|| LinigerOdeh::a3_with(1.0, 0.6));
        METHOD.clone()
    }

    /// A4 with the paper's `c = 4`, `(r, s) = (7, 2)`. A very stiff component shrinks by only
    /// 0.935 in a step.
    pub fn a4() -> Result<Self, InputError> {
        static METHOD: Cached = LazyLock::new(|| LinigerOdeh::a4_with(4.0, 7.0, 2.0));
        METHOD.clone()
    }

    /// A4 with `c = 1`, `(r, s) = (0.7, 0.55)`. It damps by 0.707 and has a smaller error.
    pub fn a4_damped() -> Result<Self, InputError> {
        static METHOD: Cached = LazyLock::new(|| LinigerOdeh::a4_with(1.0, 0.7, 0.55));
        METHOD.clone()
    }

    /// A2 on the operator (36), for `0 <= r < 2c - 1`.
    pub fn a2_with(c: f64, r: f64) -> Result<Self, InputError> {
        Self::of(1, c, &[r])
    }

    /// A3 on the operator (37), for `2c/3 - 1/4 <= r < 2c - 11/12`.
    pub fn a3_with(c: f64, r: f64) -> Result<Self, InputError> {
        Self::of(2, c, &[r])
    }

    /// A4 on the operator (38), for `(r, s)` in the domain of the paper's Figure 3. The paper's
    /// other two parameter points have no effect on the result.
    pub fn a4_with(c: f64, r: f64, s: f64) -> Result<Self, InputError> {
        Self::of(2, c, &[r, s])
    }

    /// The 1, 2 or 3 states that follow the initial value. By default they are computed.
    pub fn starting_values(self, values: impl IntoIterator<Item: AsRef<[f64]>>) -> Self {
        Self { start: Start::given(values), ..self }
    }

    fn shape(&self) -> Shape {
        let k = self.forcing.len();
        Shape {
            steps: k,
            order: k,
            stiff: true,
            error_constant: error_constant(&self.base),
            settling: 0,
        }
    }

    fn of(p: usize, c: f64, u: &[f64]) -> Result<Self, InputError> {
        let (k, c, u) = (p + u.len(), number(c)?, numbers(u)?);
        let average = liniger_odeh::Average::linearised(p, k, &c, &u).map_err(invalid)?;
        let members = a_stable_members(&average)?;
        // The operator with zero parameters has the full order; the forcing is what the base lacks.
        let full = liniger_odeh::operator(p, k, &c, &vec![Number::ZERO; k - p]).map_err(invalid)?;
        let lack = |node| (full.weight(1, node) - average.members()[0].weight(1, node)).to_f64();
        Ok(Self {
            base: members[0].clone(),
            perturbation: members[1].clone(),
            forcing: (0..k).rev().map(lack).collect(),
            start: Start::default(),
        })
    }
}

impl Method for LinigerOdeh {
    fn name(&self) -> Cow<'static, str> {
        ["a2", "a3", "a4"][self.forcing.len() - 2].into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        let (n, depth) = (ode.size(), self.shape().depth(ode));
        let [x, f, product] = std::array::from_fn(|_| vec![0.0; n]);
        let run = Run {
            method: self.clone(),
            base: Past::new(n, depth),
            perturbation: Past::new(n, depth),
            correction: Correction::new(n),
            lu: Lu::new(),
            x,
            f,
            product,
        };
        self.start.stepper(ode, self.name(), Box::new(run))
    }
}

struct Run {
    method: LinigerOdeh,
    /// The past `x` and `f`, and the past `e` and `G`. The result is never fed back into them.
    base: Past,
    perturbation: Past,
    correction: Correction,
    lu: Lu<f64>,
    /// `x`, `f` and `G` at the end of the last attempt.
    x: Vec<f64>,
    f: Vec<f64>,
    product: Vec<f64>,
}

impl Recurrence for Run {
    fn shape(&self) -> Shape {
        self.method.shape()
    }

    fn begin(&mut self, _: &mut Ode<'_>, _: Step, past: &Past) -> Result<(), Cause> {
        self.base.copy_scaled(1.0, past);
        self.perturbation.copy_scaled(0.0, past);
        self.correction.begin(past);
        Ok(())
    }

    fn respace(&mut self, ode: &mut Ode<'_>, step: Step, past: &Past) -> Result<(), Cause> {
        if is_due(ode, past, &self.base) {
            return self.begin(ode, step, past);
        }
        let order = self.method.perturbation.values.len();
        let factor = growth(step, &self.base, order);
        self.perturbation.respace(step.h, self.shape().order);
        self.perturbation.scale(factor);
        self.base.copy_scaled(1.0, past);
        self.base.add_scaled(-1.0, &self.perturbation);
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        _: &Past,
        next: &mut [f64],
        slope: &mut [f64],
    ) -> Result<(), Rejection> {
        let Self { method, x, f, lu, .. } = self;
        let shift = step.h * method.base.new_slope;
        // One Newton step from the extrapolated value, (68) to (70).
        self.base.extrapolate(method.forcing.len(), 1.0, x);
        ode.rhs(step.end, x, f)?;
        ode.update_jacobian(Step::new(step.end, -step.h), x, Some(f), Derivatives::Approximate)?;
        ode.factor(lu, shift)?;
        method.base.known(&self.base, next);
        (0..x.len()).for_each(|i| next[i] = next[i] - x[i] + shift * f[i]);
        lu.solve(next);
        add_scaled(x, 1.0, next);
        ode.rhs(step.end, x, f)?;

        let e = &mut self.correction.value;
        method.perturbation.known(&self.perturbation, e);
        self.base.combine(&[], &method.forcing, next);
        add_scaled(e, 1.0, next);
        lu.solve(e);
        ode.jacobian().ok_or(Cause::JacobianNotFinite)?.multiply(e, &mut self.product);
        for i in 0..x.len() {
            (next[i], slope[i]) = (x[i] + e[i], f[i] + self.product[i]);
        }
        Ok(self.correction.check(x)?)
    }

    fn accept(&mut self) {
        self.base.advance(&self.x, &self.f);
        self.perturbation.advance(&self.correction.value, &self.product);
    }

    fn error_estimate(&self) -> Option<&[f64]> {
        Some(&self.correction.value)
    }
}
