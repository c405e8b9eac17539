//! Sun's hybrid methods of one order.

use std::borrow::Cow;

use stiffkit_coeffs::{HybridPair, sun};
use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{InputError, Method, Ode};

use super::two_stage::{self, Formulas};
use super::{BySteps, Guess, Iterations, check_steps};
use crate::fixed::Start;
use crate::fixed::exact::{Terms, invalid, number};

/// Sun Geng's two-stage hybrid methods, each of one order. [`Hybrid`](struct@crate::Hybrid) also
/// varies the order, and is faster.
///
/// H2M with `k` steps has order `k + 2`. It is A-stable for `k <= 2`, and stable within 88°, 82°,
/// 73°, 60° and 38° of the negative real axis for `k = 3` to `7`. It needs no exact Jacobian.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct H2m {
    name: Cow<'static, str>,
    formulas: Formulas,
    iterations: Iterations,
    start: Start,
}

impl H2m {
    /// H2M (3.1) with `k` steps, from 1 to 7, and the best off-step point (3.6).
    pub fn new(k: usize) -> Result<Self, InputError> {
        static METHODS: BySteps<H2m> = BySteps::new();
        METHODS.get(k, || {
            Self::of(format!("h2m{k}"), sun::optimal_nu(k).and_then(|nu| sun::h2m(k, &nu)))
        })
    }

    /// H2M with its off-step point `nu` steps after the oldest point. `nu` must not be one of
    /// `0..=k`; outside that range, the right side is evaluated outside the span.
    pub fn with_nu(k: usize, nu: f64) -> Result<Self, InputError> {
        check_steps(k)?;
        Self::of(format!("h2m{k}"), sun::h2m(k, &number(nu)?))
    }

    /// As [`H2m::new`], and each step is solved again by the method (3.7) of one order more. The
    /// difference is Sun's estimate of the local error, and is found in
    /// [`Integrator::error_estimate`](stiffkit_core::Integrator::error_estimate). It is blind
    /// where the Jacobian vanishes, and is made only if the iteration is run to convergence.
    pub fn with_error_estimate(k: usize) -> Result<Self, InputError> {
        let mut method = Self::new(k)?;
        let improved = sun::improved(k).and_then(|hybrid| hybrid.to_f64()).map_err(invalid)?;
        method.formulas.improved =
            Some(Terms::new(improved.auxiliary.y(), improved.auxiliary.f())?);
        Ok(method)
    }

    /// The method of the closing remark with `k` steps, from 1 to 6, of order `k + 1`. Its iteration
    /// matrix is a perfect square, and needs one real factorisation. It is L-stable for `k <= 2`,
    /// and stable within 89.9999°, 85°, 71° and 45° for `k = 3` to `6`.
    pub fn equal_roots(k: usize) -> Result<Self, InputError> {
        static METHODS: BySteps<H2m> = BySteps::new();
        METHODS.get(k, || Self::of(format!("equal-roots{k}"), sun::equal_roots_hybrid(k)))
    }

    /// The one-step method (2.6) of order 4. It is A-stable, but does not damp stiff components.
    pub fn fourth_order() -> Result<Self, InputError> {
        Self::of("sun (2.6)", sun::fourth_order())
    }

    /// The one-step family (2.7) of order 3. It is A-stable if `alpha (nu - 1) >= -1/2`.
    pub fn two_parameter(alpha: f64, nu: f64) -> Result<Self, InputError> {
        Self::of("sun (2.7)", sun::two_parameter(&number(alpha)?, &number(nu)?))
    }

    /// Makes exactly `count` iterations in each step, converged or not, with the Jacobian at the
    /// start of the step, as in Sun's tables. The default is to converge.
    pub fn iterations(self, count: u32, guess: Guess) -> Self {
        Self { iterations: Iterations::Exactly(count, guess), ..self }
    }

    /// The `k - 1` states that follow the initial value. By default they are computed.
    pub fn starting_values(self, values: impl IntoIterator<Item: AsRef<[f64]>>) -> Self {
        Self { start: Start::given(values), ..self }
    }

    fn of(
        name: impl Into<Cow<'static, str>>,
        hybrid: Result<HybridPair, stiffkit_coeffs::Error>,
    ) -> Result<Self, InputError> {
        Ok(Self {
            name: name.into(),
            formulas: Formulas::new(&hybrid.map_err(invalid)?)?,
            iterations: Iterations::Converged,
            start: Start::default(),
        })
    }
}

impl Method for H2m {
    fn name(&self) -> Cow<'static, str> {
        self.name.clone()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        let recurrence = two_stage::recurrence(&self.formulas, self.iterations, ode.size())?;
        self.start.stepper(ode, self.name(), recurrence)
    }
}
