//! The numerical differentiation formulas of orders 1 to 5, in backward differences at a step
//! that is held for a while (Shampine and Reichelt, SIAM J. Sci. Comput. 18, 1997).
//!
//! With the predictor `p = Σ ∇ʲy` and `γₖ = 1 + 1/2 + … + 1/k`, a step solves
//! `M ((1 - κ) γₖ (next - p) + Σ γⱼ ∇ʲy) = h f(next)`.

use std::array::from_fn;
use std::borrow::Cow;

use stiffkit_core::stepper::{
    Controller, Implicit, Interpolant, Rejection, Size, Step, Stepper, Vector, root,
};
use stiffkit_core::{Cause, InputError, Method, Ode, Quantity};
use stiffkit_linalg::{is_long, prefetch_next_page};

use crate::stall::Stall;

const HIGHEST_ORDER: usize = 5;
const GAMMA: [f64; 6] = [0.0, 1.0, 1.5, 11.0 / 6.0, 25.0 / 12.0, 137.0 / 60.0];
/// Klopfenstein's and Shampine's departures from BDF, which lower the error constants.
const KAPPA: [f64; 6] = [0.0, -0.1850, -1.0 / 9.0, -0.0823, -0.0415, 0.0];

/// The estimate is the error itself, with no margin from a higher order, and the errors of many
/// steps add up. Aiming this much lower makes a tolerance mean about what it does elsewhere.
const STRICTNESS: f64 = 8.0;
const SAFETY: f64 = 0.8;
/// The components in one cache line.
const LINE: usize = 8;
/// Above this error a rejection is imminent, and the step shrinks by this ratio. That is enough to
/// be held for a while, or the order could never rise.
const IMMINENT: f64 = 0.7;
const RETREAT: f64 = 0.75;
/// Another order must promise a little more, since its estimate is cruder.
const OTHER_ORDER: f64 = 0.95;
/// The least and the largest ratio of two steps.
const RATIOS: [f64; 2] = [0.2, 10.0];
/// A new step soon needs a new factorisation. So a step is held from this ratio up to one that
/// rises from the first of these, for each solve that a factorisation costs, to the last.
const HELD_FROM: f64 = 0.92;
const HELD_TO: [f64; 3] = [1.15, 0.03, 1.8];

/// Backward differentiation (NDF) with variable step and order. One real factorisation serves
/// many steps, which makes it the fastest method for large stiff systems. It takes a mass matrix.
///
/// Orders above 2 are not A-stable. On stiff oscillations that are barely damped the order drops
/// to 2, and Radau is far faster.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bdf {
    max_order: usize,
}

/// The default settings, so that `solve_with(Bdf)` reads like `solve_with(Tsit5)`.
#[expect(non_upper_case_globals, reason = "it stands in for a unit struct")]
pub const Bdf: Bdf = Bdf { max_order: HIGHEST_ORDER };

impl Bdf {
    /// Limits the order, from 1 to 5. The default is 5.
    pub fn with_max_order(max_order: usize) -> Self {
        Self { max_order }
    }
}

impl Default for Bdf {
    fn default() -> Self {
        Bdf
    }
}

impl Method for Bdf {
    fn name(&self) -> Cow<'static, str> {
        "bdf".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Quantity::Order.between(self.max_order as f64, 1.0, HIGHEST_ORDER as f64)?;
        let n = ode.size();
        Ok(Box::new(BdfStepper::<D> {
            max_order: self.max_order,
            order: 1,
            h: 1.0,
            equal_steps: 0,
            differences: from_fn(|_| D::zeros(n)),
            correction: D::zeros(n),
            base: D::zeros(n),
            predicted_order: None,
            implicit: Implicit::new(n).stricter(STRICTNESS),
            controller: Controller::new(SAFETY, 1.0),
            error: 0.0,
            stall: Stall::default(),
        }))
    }
}

struct BdfStepper<D: Size> {
    max_order: usize,
    order: usize,
    /// The spacing of the differences.
    h: f64,
    equal_steps: usize,
    /// `∇ʲ⁺¹y` at index `j`.
    differences: [Vector<D>; HIGHEST_ORDER + 2],
    /// The new state minus the predicted one.
    correction: Vector<D>,
    base: Vector<D>,
    /// The order for which the next step is already predicted, at the spacing `h`.
    predicted_order: Option<usize>,
    implicit: Implicit<D>,
    controller: Controller,
    error: f64,
    stall: Stall,
}

fn error_constant(order: usize) -> f64 {
    KAPPA[order] * GAMMA[order] + 1.0 / (order + 1) as f64
}

/// The size of what a neglected difference does to the solution of a DAE. An algebraic unknown
/// can magnify the errors of the others, which its own differences show only when the step changes.
#[inline(always)]
fn caused<D: Size>(
    implicit: &mut Implicit<D>,
    ode: &Ode<'_>,
    difference: &[f64],
    y: &[f64],
) -> f64 {
    if ode.has_mass_matrix() {
        ode.error_norm(implicit.propagate(ode, difference), y, y)
    } else {
        0.0
    }
}

/// [`BdfStepper::predict_at`] for the `W` components from `at` on.
#[inline(always)]
fn predict_part<const K: usize, const ADVANCE: bool, const W: usize>(
    at: usize,
    y: &[f64],
    differences: &mut [&mut [f64]; HIGHEST_ORDER + 2],
    predicted: &mut [f64],
    base: &mut [f64],
) {
    let read = |vector: &[f64]| <[f64; W]>::try_from(&vector[at..at + W]).expect("W components");
    let inverse = 1.0 / ((1.0 - KAPPA[K]) * GAMMA[K]);
    let (mut whole, mut known, mut difference) = ([-0.0; W], [-0.0; W], read(differences[K]));
    for j in (0..K).rev() {
        let old = read(differences[j]);
        for i in 0..W {
            difference[i] = if ADVANCE { difference[i] + old[i] } else { old[i] };
            whole[i] += difference[i];
            known[i] += (1.0 - GAMMA[j + 1] * inverse) * difference[i];
        }
        if ADVANCE {
            differences[j][at..at + W].copy_from_slice(&difference);
        }
    }
    let y = read(y);
    for i in 0..W {
        (whole[i], known[i]) = (y[i] + whole[i], y[i] + known[i]);
    }
    predicted[at..at + W].copy_from_slice(&whole);
    base[at..at + W].copy_from_slice(&known);
}

impl<D: Size> BdfStepper<D> {
    /// Re-expresses the same polynomial in differences at the spacing `h`.
    fn respace(&mut self, h: f64) {
        let (order, ratio) = (self.order, h / self.h);
        // table[r][i] is basis polynomial i + 1 at r new steps back; differencing down the rows
        // leaves its difference of order r in row r.
        let mut table = [[0.0; HIGHEST_ORDER]; HIGHEST_ORDER + 1];
        for r in 1..=order {
            let mut value = 1.0;
            for i in 0..order {
                value *= (i as f64 - r as f64 * ratio) / (i + 1) as f64;
                table[r][i] = value;
            }
        }
        for j in 0..order {
            for r in (j + 1..=order).rev() {
                table[r] = from_fn(|i| table[r - 1][i] - table[r][i]);
            }
            let (difference, higher) = self.differences[j..order].split_at_mut(1);
            for d in difference[0].iter_mut() {
                *d *= table[j + 1][j];
            }
            for (higher, weight) in higher.iter().zip(&table[j + 1][j + 1..]) {
                for (d, higher) in difference[0].iter_mut().zip(higher.iter()) {
                    *d += weight * higher;
                }
            }
        }
        // A change by rounding alone does not disturb the higher differences.
        if (ratio - 1.0).abs() > 1e-6 {
            self.equal_steps = 0;
        }
        self.h = h;
    }

    /// Writes the predictor to `correction`, and the known side of the equation to `base`.
    ///
    /// With `ADVANCE` it first adds the new difference of order `K + 1` to the lower ones. Most
    /// steps keep their length and order, so one pass over the history serves for both.
    #[inline(always)]
    fn predict_at<const K: usize, const ADVANCE: bool>(&mut self, y: &[f64]) {
        let n = y.len();
        let mut differences = self.differences.each_mut().map(|difference| &mut difference[..n]);
        let (base, predicted) = (&mut self.base[..n], &mut self.correction[..n]);
        let in_lines = if is_long(y) { n - n % LINE } else { 0 };
        for at in (0..in_lines).step_by(LINE) {
            for difference in &differences[..=K] {
                prefetch_next_page(&difference[at]);
            }
            for value in [&y[at], &predicted[at], &base[at]] {
                prefetch_next_page(value);
            }
            predict_part::<K, ADVANCE, LINE>(at, y, &mut differences, predicted, base);
        }
        for at in in_lines..n {
            predict_part::<K, ADVANCE, 1>(at, y, &mut differences, predicted, base);
        }
    }

    #[inline(always)]
    fn predict<const ADVANCE: bool>(&mut self, y: &[f64]) {
        let y = &y[..self.base.len()];
        match self.order {
            1 => self.predict_at::<1, ADVANCE>(y),
            2 => self.predict_at::<2, ADVANCE>(y),
            3 => self.predict_at::<3, ADVANCE>(y),
            4 => self.predict_at::<4, ADVANCE>(y),
            _ => self.predict_at::<5, ADVANCE>(y),
        }
    }

    #[inline(always)]
    fn try_step(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let (n, order) = (self.base.len(), self.order);
        let (y, next) = (&y[..n], &mut next[..n]);
        let is_predicted = self.predicted_order.take() == Some(order) && step.h == self.h;
        if step.h != self.h {
            self.respace(step.h);
        }
        if !is_predicted {
            self.predict::<false>(y);
        }

        let c = step.h / ((1.0 - KAPPA[order]) * GAMMA[order]);
        self.implicit.solve(ode, step.end, c, &self.base, &self.correction, next)?;

        let correction = &mut self.correction[..n];
        let size = ode.error_norm_by(n, |i| {
            correction[i] = next[i] - correction[i];
            [correction[i], y[i], next[i]]
        });
        let size = size.max(caused(&mut self.implicit, ode, correction, next));
        self.error = STRICTNESS * error_constant(order) * size;
        let rejected_before = self.controller.has_just_rejected();
        self.controller.check(ode, self.error, order as u32 + 1).inspect_err(|_| {
            // Past points tell nothing beyond a kink, and an old Jacobian may be to blame.
            if rejected_before {
                self.order = (order - 1).max(1);
                self.implicit.reset();
            }
        })
    }

    /// The size of `∇ʲy` at the state `y`, in units of the stricter tolerance.
    fn size(&self, ode: &Ode<'_>, y: &[f64], j: usize) -> f64 {
        D::vectorised(
            #[inline(always)]
            || STRICTNESS * ode.error_norm(&self.differences[j - 1], y, y),
        )
    }

    /// The ratio of the next step that `order` allows, given the difference that it neglects.
    fn ratio_at(&mut self, ode: &Ode<'_>, y: &[f64], order: usize) -> f64 {
        let caused = STRICTNESS * caused(&mut self.implicit, ode, &self.differences[order], y);
        1.0 / root(
            error_constant(order) * self.size(ode, y, order + 1).max(caused),
            order as u32 + 1,
        )
    }
}

impl<D: Size> Stepper for BdfStepper<D> {
    fn start(&mut self, _: &mut Ode<'_>, _: f64, _: &[f64], slope: &[f64]) -> Result<(), Cause> {
        (self.order, self.h, self.equal_steps, self.predicted_order) = (1, 1.0, 0, None);
        self.differences[0].copy_from_slice(slope);
        self.differences[1].fill(0.0);
        self.implicit.reset();
        self.controller.reset();
        self.stall = Stall::default();
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        D::vectorised(
            #[inline(always)]
            || self.try_step(ode, step, y, next),
        )
    }

    fn accept(&mut self, ode: &mut Ode<'_>, _: Step, next: &[f64]) -> f64 {
        let order = self.order;
        // The correction is the new difference of the next order.
        self.differences.swap(order, order + 1);
        std::mem::swap(&mut self.differences[order], &mut self.correction);
        D::vectorised(
            #[inline(always)]
            || self.predict::<true>(next),
        );
        self.predicted_order = Some(order);
        self.equal_steps += 1;
        self.controller.reset();

        let mut stall = std::mem::take(&mut self.stall);
        stall.observe(self.h, order > 2, order + 1, |j| self.size(ode, next, j));
        self.stall = stall;
        let highest = if self.stall.restrains() { 2 } else { self.max_order };
        if order > highest {
            (self.order, self.equal_steps) = (highest, 0);
            return (SAFETY * self.ratio_at(ode, next, highest)).clamp(RATIOS[0], 1.0);
        }
        let mut best = (order, 1.0 / root(self.error, order as u32 + 1));
        if self.equal_steps <= order {
            // The differences have not settled, so only an imminent rejection changes the step.
            return if self.error > IMMINENT { RETREAT } else { 1.0 };
        }
        let (lower, higher) = self.differences.split_at_mut(order + 1);
        for (old, new) in higher[0].iter_mut().zip(lower[order].iter()) {
            *old = new - *old;
        }
        for other in
            [order - 1, order + 1].into_iter().filter(|other| (1..=highest).contains(other))
        {
            let ratio = OTHER_ORDER * self.ratio_at(ode, next, other);
            if ratio > best.1 {
                best = (other, ratio);
            }
        }
        let ratio = (SAFETY * best.1).clamp(RATIOS[0], RATIOS[1]);
        let worth_changing = (HELD_TO[0] + HELD_TO[1] * ode.factorization_cost()).min(HELD_TO[2]);
        if best.0 != order {
            (self.order, self.equal_steps) = (best.0, 0);
        } else if (HELD_FROM..worth_changing).contains(&ratio) {
            return 1.0;
        }
        ratio
    }

    /// Newton's backward formula on the differences as they will be after this step.
    fn interpolant(
        &mut self,
        _: &mut Ode<'_>,
        _: Step,
        _: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        out.push(1.0, |i| next[i]);
        let mut weight = 1.0;
        for j in 0..self.order {
            weight /= (j + 1) as f64;
            let differences = &self.differences[j..self.order];
            out.push(-(j as f64), |i| {
                weight * differences.iter().fold(self.correction[i], |sum, d| sum + d[i])
            });
        }
        Ok(())
    }

    fn takes_sensitivities(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        Some(self.order as u32 + 1)
    }

    fn stiffness(&self, _: &[f64]) -> Option<f64> {
        self.stall.restrains().then_some(1.0)
    }

    fn takes_mass_matrix(&self) -> bool {
        true
    }
}
