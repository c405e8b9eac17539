//! Sun Geng's two-stage implicit hybrid method, with variable step and order.

mod grid;
mod history;
pub(crate) mod stages;

use std::borrow::Cow;

use grid::{Grid, MOST_STEPS};
use history::History;
use stages::Stages;
use stiffkit_core::stepper::{
    Controller, Interpolant, Rejection, Size, Step, Stepper, Vector, root, weighted_size,
};
use stiffkit_core::{Cause, InputError, Method, Ode, Quantity};

use crate::stall::Stall;

/// The share of the auxiliary formula's stiff error that counts. It hardly reaches the end of
/// the step, but is the error of the interpolant, whose degree is one higher.
const INTERPOLATION_SHARE: f64 = 0.5;
/// The share of the difference from Adams-Moulton that counts, for the hybrid quadrature has the
/// higher order of the two.
const QUADRATURE_SHARE: f64 = 0.2;
/// How the order below and the order above are weighed. Their estimates are cruder than the
/// present one's, and a higher order lets later steps grow.
const BIASES: [f64; 2] = [0.9, 1.05];
/// The most that a change of order lengthens the step.
const GAIN_BY_ORDER: f64 = 1.3;
/// For each `k`. Faster growth would magnify the errors of the past points.
const LARGEST_RATIOS: [f64; 7] = [4.0, 3.0, 2.0, 2.0, 1.6, 1.5, 1.4];

/// Sun Geng's hybrid method with variable step and order.
///
/// With `k` past points it has order `k + 2` and the stability of Enright's second-derivative
/// method, without needing that derivative: A-stable for `k <= 2`, and stable within 73° of the
/// negative real axis for `k = 5`. A step takes one complex factorisation. It takes a mass matrix.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hybrid {
    max_k: usize,
}

/// The default settings, so that `solve_with(Hybrid)` reads like `solve_with(Tsit5)`.
#[expect(non_upper_case_globals, reason = "it stands in for a unit struct")]
pub const Hybrid: Hybrid = Hybrid { max_k: 5 };

impl Hybrid {
    /// Limits the number of past points, from 1 to 7. The default is 5.
    pub fn with_max_k(max_k: usize) -> Self {
        Self { max_k }
    }
}

impl Default for Hybrid {
    fn default() -> Self {
        Hybrid
    }
}

impl Method for Hybrid {
    fn name(&self) -> Cow<'static, str> {
        "hybrid".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Quantity::PastPoints.between(self.max_k as f64, 1.0, MOST_STEPS as f64)?;
        let n = ode.size();
        Ok(Box::new(HybridStepper::<D> {
            max_k: self.max_k,
            k: 1,
            settled: 0,
            grid: Grid::default(),
            history: History::new(n),
            stages: Stages::new(n),
            controller: Controller::new(0.72, 3.0),
            weights: D::zeros(n),
            end_slope: D::zeros(n),
            closing: std::array::from_fn(|_| D::zeros(n)),
            estimates: std::array::from_fn(|_| D::zeros(n)),
            error: 0.0,
            stall: Stall::default(),
        }))
    }
}

struct HybridStepper<D: Size> {
    max_k: usize,
    k: usize,
    /// Accepted steps since `k` changed.
    settled: usize,
    grid: Grid,
    history: History<D>,
    stages: Stages<D>,
    controller: Controller,
    weights: Vector<D>,
    /// `h y'` at the end of the step.
    end_slope: Vector<D>,
    /// The last three coefficients of the interpolant. They make it match the new value, the new
    /// slope and the slope at the start.
    closing: [Vector<D>; 3],
    estimates: [Vector<D>; 3],
    error: f64,
    stall: Stall,
}

/// `sums[m] += weights[m] * term`, for several sums in one pass.
#[inline(always)]
fn accumulate<const M: usize>(sums: [&mut [f64]; M], weights: [f64; M], term: &[f64]) {
    let sums = sums.map(|sum| &mut sum[..term.len()]);
    for i in 0..term.len() {
        for m in 0..M {
            sums[m][i] += weights[m] * term[i];
        }
    }
}

impl<D: Size> HybridStepper<D> {
    /// Sums the past terms of both formulas, and extrapolates `y` for a guess.
    #[inline(always)]
    fn predict(&mut self) {
        let Self { grid, history, k, .. } = self;
        let (coupling, k) = (grid.coupling, *k);
        let ([end, off], [known_end, known_off]) =
            (&mut self.stages.values, &mut self.stages.known);
        for sum in [&mut *end, off, known_end, known_off] {
            sum.fill(0.0);
        }
        for j in 1..=history.len.min(k + 1) {
            let (at_nu, [at_end, slope]) = (grid.at_nu[j], grid.at_end[j]);
            let auxiliary =
                if j < k { at_nu - coupling.a * at_end - coupling.b * slope } else { 0.0 };
            accumulate([end, off, known_off], [at_end, at_nu, auxiliary], &history.values[j - 1]);
        }
        for j in 0..k {
            let sampled =
                coupling.end_weight * grid.at_end[j][0] + coupling.off_weight * grid.at_nu[j];
            accumulate([known_end], [grid.moments[j][0] - sampled], &history.slopes[j]);
        }
    }

    /// Recovers the new slope from the auxiliary formula, which unlike `f` does not magnify the
    /// error of a stiff component, and completes the interpolant.
    #[inline(always)]
    fn close(&mut self) {
        let Self { grid, history, k, .. } = self;
        let (n, k) = (self.weights.len(), *k);
        let [first, second, third] = self.closing.each_mut().map(|closing| &mut closing[..n]);
        let [end, off] = self.stages.values.each_ref().map(|value| &value[..n]);
        let (known_off, end_slope) = (&self.stages.known[1][..n], &mut self.end_slope[..n]);
        let inverse = 1.0 / grid.coupling.b;
        for i in 0..n {
            end_slope[i] = (off[i] - known_off[i] - grid.coupling.a * end[i]) * inverse
        }

        // What the polynomial through the past values leaves of the three conditions.
        first.copy_from_slice(end);
        second.copy_from_slice(end_slope);
        third.copy_from_slice(&history.slopes[0]);
        for j in 1..k {
            let weights = [-grid.at_end[j][0], -grid.at_end[j][1], -grid.start_slope[j]];
            accumulate([first, second, third], weights, &history.values[j - 1]);
        }
        let (inverse, slope, inverse_start) =
            (1.0 / grid.at_end[k][0], grid.at_end[k][1], 1.0 / grid.start_slope[k]);
        for i in 0..n {
            first[i] *= inverse;
            second[i] = (second[i] - slope * first[i]) * inverse;
            third[i] = third[i] * inverse_start - first[i] + second[i];
        }
    }

    /// The larger of two estimates. Sun's is the effect of the error of the auxiliary formula,
    /// and vanishes with the Jacobian. So the principal quadrature is also compared with the
    /// Adams-Moulton one on one more past point, from which it differs only at `ν`.
    #[inline(always)]
    fn estimate_error(&mut self, ode: &Ode<'_>, y: &[f64], next: &[f64]) -> f64 {
        let Self { grid, history, stages, .. } = self;
        let (n, coupling) = (y.len(), grid.coupling);
        let [auxiliary, caused, principal] =
            self.estimates.each_mut().map(|estimate| &mut estimate[..n]);
        let (third, end_slope) = (&self.closing[2][..n], &self.end_slope[..n]);
        let (end, known_end) = (&stages.values[0][..n], &stages.known[0][..n]);

        let points = history.len.min(self.k + 1);
        let lagrange = grid.at_nu[points] / grid.at_end[points][0];
        let auxiliary_weight = grid.at_nu[self.k] * (coupling.nu - 1.0).powi(2);
        let end_weight = coupling.end_weight + coupling.off_weight * lagrange;
        for i in 0..n {
            auxiliary[i] = auxiliary_weight * third[i];
            principal[i] = end[i] - known_end[i] - end_weight * end_slope[i];
        }
        for j in 0..points {
            let weight = coupling.off_weight * (lagrange * grid.at_end[j][0] - grid.at_nu[j]);
            accumulate([principal], [weight], &history.slopes[j]);
        }

        stages.propagate_off_step(ode, &coupling, auxiliary, caused);
        for i in 0..n {
            caused[i] = caused[i].abs() + INTERPOLATION_SHARE * auxiliary[i].abs();
        }
        let sun = ode.error_norm(caused, y, next);
        // Propagation mostly damps, so it is needed only if this estimate could be the larger.
        if QUADRATURE_SHARE * ode.error_norm(principal, y, next) <= sun {
            return sun;
        }
        stages.propagate_principal(ode, principal);
        let quadrature = QUADRATURE_SHARE * ode.error_norm(principal, y, next);
        if quadrature > sun { quadrature } else { sun }
    }

    /// The error with `k` past points, up to a factor that does not depend on `k`.
    fn relative_error(&self, k: usize) -> f64 {
        self.grid.moments[k][2].abs() * weighted_size(&self.history.values[k + 1], &self.weights)
    }

    /// Moves to a neighbouring `k` that promises a longer step, and returns how much longer.
    fn choose_k(&mut self, h: f64) -> f64 {
        let k = self.k;
        self.settled += 1;
        let factorial = |j: usize| (1..=j).product::<usize>() as f64;
        let size =
            |j: usize| factorial(j) * weighted_size(&self.history.values[j - 1], &self.weights);
        self.stall.observe(h, k > 2, self.history.len.min(k + 2), size);
        let highest = if self.stall.restrains() { 2 } else { self.max_k };
        if k > highest {
            (self.k, self.settled) = (highest, 0);
            return 1.0;
        }
        if self.settled < 2 || self.history.len < k + 2 {
            return 1.0;
        }
        let scale = self.error.max(1e-10) / self.relative_error(k).max(1e-300);
        let allowed = |k: usize| 1.0 / root(scale * self.relative_error(k), k as u32 + 3);
        let present = 1.0 / root(self.error.max(1e-10), k as u32 + 3);
        let mut best = (k, present);
        for (other, bias) in [(k - 1, BIASES[0]), (k + 1, BIASES[1])] {
            if (1..=highest).contains(&other) && other + 2 <= self.history.len {
                let ratio = bias * allowed(other);
                best = if ratio > best.1 { (other, ratio) } else { best };
            }
        }
        if best.0 != k {
            (self.k, self.settled) = (best.0, 0);
            self.controller.reset();
        }
        (best.1 / present).min(GAIN_BY_ORDER)
    }
}

impl<D: Size> Stepper for HybridStepper<D> {
    fn start(&mut self, _: &mut Ode<'_>, _: f64, _: &[f64], slope: &[f64]) -> Result<(), Cause> {
        (self.k, self.settled) = (1, 0);
        self.history.start(slope);
        self.stall = Stall::default();
        self.stages.corrector.reset();
        self.controller.reset();
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let n = self.weights.len();
        let (y, next) = (&y[..n], &mut next[..n]);
        self.history.rescale(step.h);
        self.grid.update(&self.history.ages, step.h, self.k);
        self.predict();
        ode.weights(y, &mut self.weights);
        self.stages
            .solve(ode, step, &self.grid.coupling, y, &self.weights)
            .inspect_err(|_| self.controller.note_rejection())?;
        let end = &self.stages.values[0][..n];
        for i in 0..n {
            next[i] = y[i] + end[i];
        }
        self.close();
        self.error = self.estimate_error(ode, y, next);
        self.controller.check(ode, self.error, self.k as u32 + 3).inspect_err(|_| {
            // Past points tell nothing beyond a kink, so repeated rejections lower the order.
            if std::mem::take(&mut self.settled) == 0 {
                self.k = (self.k - 1).max(1);
            }
        })
    }

    fn accept(&mut self, ode: &mut Ode<'_>, step: Step, _: &[f64]) -> f64 {
        let len = (self.k + 3).min(self.max_k + 2);
        self.history.push(&mut self.stages.values[0], &mut self.end_slope, len);
        // The error depends on the past steps too, and answering it in full makes them oscillate.
        let ratio =
            self.controller.accept(step.h, self.error, self.k as u32 + 5) * self.choose_k(step.h);
        self.stages.corrector.hold(ode, ratio.min(LARGEST_RATIOS[self.k - 1]))
    }

    fn interpolant(
        &mut self,
        _: &mut Ode<'_>,
        _: Step,
        y: &[f64],
        _: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        out.push(0.0, |i| y[i]);
        for j in 1..self.k {
            out.push(self.grid.nodes[j], |i| self.history.values[j - 1][i]);
        }
        for closing in self.closing.iter() {
            out.push(1.0, |i| closing[i]);
        }
        Ok(())
    }

    fn takes_sensitivities(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        Some(self.k as u32 + 3)
    }

    fn takes_mass_matrix(&self) -> bool {
        true
    }
}
