//! One attempt of Rodas5P in every lane, each with its own time, step and parameters.

use std::marker::PhantomData;

use seq_macro::seq;
use stiffkit_coeffs::tables::RODAS5P;
use stiffkit_core::Dual;
use stiffkit_core::lanes::{LANES, Lanes, Lanewise};
use stiffkit_core::stepper::{Size, is_suspect};

use super::algebra::{LaneLu, each, larger};

pub(super) const STAGES: usize = 8;

pub(super) struct Attempt<D> {
    pub(super) t: Lanes,
    pub(super) h: Lanes,
    pub(super) y: Vec<Lanes>,
    pub(super) next: Vec<Lanes>,
    /// The sign that each component must keep, or zero.
    pub(super) sides: Vec<Lanes>,
    pub(super) parameters: (Vec<f64>, Vec<Dual>),
    pub(super) rtol: f64,
    pub(super) atol: Vec<f64>,
    /// The error of the last attempt in units of the tolerance, or NaN if a guard must see it.
    pub(super) error: Lanes,
    /// How far it has moved any component, in those units.
    pub(super) motion: Lanes,
    /// `∂f/∂y`, `∂f/∂t` and `f` at the start.
    linear: Vec<Lanes>,
    lu: LaneLu,
    stages: Vec<Lanes>,
    f: Vec<Lanes>,
    /// The right sides of the last two stages, which are residuals at the end of the step.
    residuals: [Vec<Lanes>; 2],
    size: PhantomData<D>,
}

impl<D: Size> Attempt<D> {
    pub(super) fn new(rtol: f64, atol: &[f64], parameter_count: usize) -> Self {
        let (n, count) = (atol.len(), LANES * parameter_count);
        let vectors = |count: usize| vec![[0.0; LANES]; count * n];
        let [t, h, error, motion] = [[0.0; LANES]; 4];
        Self {
            t,
            h,
            y: vectors(1),
            next: vectors(1),
            sides: vectors(1),
            parameters: (vec![0.0; count], vec![Dual::default(); count]),
            rtol,
            atol: atol.to_vec(),
            error,
            motion,
            linear: vectors(n + 2),
            lu: LaneLu::new(n),
            stages: vectors(STAGES),
            f: vectors(1),
            residuals: [vectors(1), vectors(1)],
            size: PhantomData,
        }
    }

    #[inline(always)]
    pub(super) fn run(&mut self, system: &mut dyn Lanewise) {
        let n = D::len(self.y.len());
        system.linearise_lanes(&self.t, &self.y, &self.parameters.1, &mut self.linear);
        let shift = each(|l| self.h[l] * RODAS5P.gamma);
        self.lu.factor(n, &shift, &self.linear);
        seq!(I in 0..8 {
            self.stage::<I>(n, system, &shift);
        });

        let (mut squares, mut motion, mut doubt) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        for i in 0..n {
            let (y, last, side) = (self.y[i], self.stages[(STAGES - 1) * n + i], self.sides[i]);
            let next = each(|l| self.next[i][l] + last[l]);
            let (atol, [before, after]) = (self.atol[i], [0, 1].map(|k| self.residuals[k][i]));
            let weight = each(|l| 1.0 / (atol + self.rtol * larger(y[l].abs(), next[l].abs())));
            squares = each(|l| squares[l] + (last[l] * weight[l]).powi(2));
            motion = each(|l| larger((next[l] - y[l]).abs() * weight[l], motion[l]));
            doubt = each(|l| {
                let is_plain = (next[l].abs() <= f64::MAX)
                    & (side[l] * next[l] >= 0.0)
                    & !is_suspect(before[l] * weight[l], after[l] * weight[l]);
                if is_plain { doubt[l] } else { f64::NAN }
            });
            self.next[i] = next;
        }
        (self.error, self.motion) = (each(|l| (squares[l] / n as f64).sqrt() + doubt[l]), motion);
    }

    /// Computes stage `I`, and leaves its argument in `next`.
    #[inline(always)]
    fn stage<const I: usize>(&mut self, n: usize, system: &mut dyn Lanewise, shift: &Lanes) {
        let (earlier, stage) = self.stages[..(I + 1) * n].split_at_mut(I * n);
        let (by_time, first) = self.linear[n * n..][..2 * n].split_at(n);
        let (y, argument, h) = (&self.y[..n], &mut self.next[..n], self.h);
        if I > 0 {
            for i in 0..n {
                let change = combined::<I>(&RODAS5P.a[I], earlier, n, i);
                argument[i] = each(|l| y[i][l] + change[l]);
            }
            let t = each(|l| self.t[l] + RODAS5P.nodes[I] * h[l]);
            system.rhs_lanes(&t, argument, &self.parameters.0, &mut self.f);
        }
        let f = if I == 0 { first } else { &self.f[..n] };
        for i in 0..n {
            let coupling = combined::<I>(&RODAS5P.c[I], earlier, n, i);
            stage[i] = each(|l| {
                let forcing = f[i][l] + RODAS5P.d[I] * h[l] * by_time[i][l];
                RODAS5P.gamma * coupling[l] + shift[l] * forcing
            });
        }
        if let Some(k) = (I + 2).checked_sub(STAGES) {
            self.residuals[k][..n].copy_from_slice(stage);
        }
        self.lu.solve(stage);
    }
}

/// Component `i` of a weighted sum of the first `I` stages.
#[inline(always)]
fn combined<const I: usize>(weights: &[f64], stages: &[Lanes], n: usize, i: usize) -> Lanes {
    let mut sum = [-0.0; LANES];
    for j in 0..I {
        sum = each(|l| sum[l] + weights[j] * stages[j * n + i][l]);
    }
    sum
}
