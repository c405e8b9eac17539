//! The two-stage schemes of order 4, and a solver for their order conditions.

use super::series::SchemeSeries;
use super::{Coefficients, Scheme, critical_gamma_squared};
use crate::linear::Elimination;
use crate::onestep::conditions::error_coefficients;
use crate::onestep::tableau::{DOUBLE_DIGITS, exact_row, table_tolerance};
use crate::{Error, ErrorKind, Ring};

/// `(3 + sqrt(7))/12` in floating point.
const CRITICAL: f64 = 0.4704792759220492;

/// The parameters of a two-stage scheme with `phi_1 = 0`, as the form (47)-(52) uses them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct TwoStage {
    /// `γ²`.
    pub gamma_squared: f64,
    /// `theta_1`.
    pub eta: f64,
    /// `a_21`.
    pub a: f64,
    /// `b_21`.
    pub b: f64,
    /// `c_21`.
    pub c: f64,
    /// `d_21`.
    pub d: f64,
    /// `e_21`.
    pub e: f64,
    /// `phi_2`.
    pub phi: f64,
    /// `theta_2`.
    pub theta: f64,
    /// The weight of the first stage.
    pub m1: f64,
    /// The weight of the second stage.
    pub m2: f64,
}

/// Two more conditions, which with the eight of order 4 fix the ten parameters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Closure {
    /// `d = 0` and `e = a`, which saves two evaluations of `G`, as in Table 3.
    FewestEvaluations,
    /// The order holds for every `γ²`: (30)-(33), as in Table 4.
    AnyGamma,
}

impl TwoStage {
    /// Table 3, with the misprint in `m_2` corrected. It has order 4 at this `γ²` only.
    pub const TABLE_3: Self = Self {
        gamma_squared: CRITICAL,
        eta: 0.5444631141603233,
        a: -0.7777536224724779,
        b: 1.1176559885399886,
        c: -1.109377052294555,
        d: 0.0,
        e: -0.7777536224724779,
        phi: 0.6622450174040981,
        theta: 0.4462326530351934,
        m1: 1.0227531842882176,
        m2: 0.2080252101413619,
    };

    /// The first set of Table 4. It has order 4 for any `γ²`.
    pub const TABLE_4_FIRST: Self = Self {
        gamma_squared: CRITICAL,
        eta: 0.1852106929317023,
        a: 0.8812757541276598,
        b: 0.5397522691127081,
        c: 2.7995733474404685,
        d: 0.3923761529540209,
        e: -1.2678408852776863,
        phi: 0.006569219401707723,
        theta: -1.583910034725325,
        m1: 2.3571972854057415,
        m2: -0.3571972854057414,
    };

    /// The second set of Table 4. It has order 4 for any `γ²`.
    pub const TABLE_4_SECOND: Self = Self {
        gamma_squared: CRITICAL,
        eta: 0.6571366762993064,
        a: 0.1629806272136975,
        b: 0.5325697649852303,
        c: -1.037190241336528,
        d: 0.04590171220992117,
        e: 1.6497015757065878,
        phi: 0.03152698463158997,
        theta: 0.2996484372403215,
        m1: 1.0358567212207902,
        m2: 0.9641432787792098,
    };

    /// The general form of the scheme. A `γ²` that is the nearest `f64` to
    /// [`critical_gamma_squared`] becomes that number exactly.
    pub fn scheme(&self) -> Result<Scheme, Error> {
        let parameters = exact_row(&self.unknowns())?;
        let gamma_squared = match self.gamma_squared {
            CRITICAL => critical_gamma_squared(),
            other => exact_row(&[other])?.remove(0),
        };
        let tolerance = Some(table_tolerance(DOUBLE_DIGITS, &parameters));
        Ok(Scheme { tolerance, ..Scheme::new(general_form(gamma_squared, &parameters))? })
    }

    /// The general form in floating point. Rows leave out trailing zeros.
    pub fn coefficients(&self) -> Coefficients<f64> {
        general_form(self.gamma_squared, &self.unknowns())
    }

    /// Solves the conditions of order 4 at this `γ²` by Newton's method, starting from these
    /// parameters. Two digits of a solution are enough.
    pub fn solve(&self, closure: Closure) -> Result<Self, Error> {
        const NUDGE: f64 = 1e-7;
        let mut x = self.unknowns();
        for _ in 0..50 {
            let residual = residuals(self.gamma_squared, &x, closure)?;
            let mut rows = vec![Vec::new(); residual.len()];
            for j in 0..x.len() {
                let mut nudged = x;
                nudged[j] += NUDGE;
                for (i, moved) in
                    residuals(self.gamma_squared, &nudged, closure)?.iter().enumerate()
                {
                    rows[i].push((moved - residual[i]) / NUDGE);
                }
            }
            let mut system = Elimination::new(x.len());
            for (mut row, residual) in rows.into_iter().zip(&residual) {
                row.push(*residual);
                system.add_with(row, largest_pivot);
            }
            let step = system.solution().ok_or(ErrorKind::NoConvergence)?;
            x.iter_mut().zip(&step).for_each(|(x, step)| *x -= step);
            if step.iter().all(|s| s.abs() < 1e-11) && residual.iter().all(|r| r.abs() < 1e-12) {
                let [eta, a, b, c, d, e, phi, theta, m1, m2] = x;
                return Ok(Self { eta, a, b, c, d, e, phi, theta, m1, m2, ..*self });
            }
        }
        Err(ErrorKind::NoConvergence.into())
    }

    fn unknowns(&self) -> [f64; 10] {
        [self.eta, self.a, self.b, self.c, self.d, self.e, self.phi, self.theta, self.m1, self.m2]
    }
}

fn largest_pivot(row: &[f64]) -> Option<usize> {
    (0..row.len())
        .filter(|&j| row[j].abs() > 1e-9)
        .max_by(|&i, &j| row[i].abs().total_cmp(&row[j].abs()))
}

/// The matrices of the scheme with the ten unknowns `x`.
fn general_form<T: Ring>(gamma_squared: T, x: &[T]) -> Coefficients<T> {
    let [a, b, c, d, e] = [1, 2, 3, 4, 5].map(|i| vec![vec![], vec![x[i].clone()]]);
    let (phi, theta) = (vec![T::default(), x[6].clone()], vec![x[0].clone(), x[7].clone()]);
    Coefficients { gamma_squared, a, b, c, d, e, phi, theta, m: x[8..].to_vec() }
}

fn residuals(gamma_squared: f64, x: &[f64; 10], closure: Closure) -> Result<Vec<f64>, Error> {
    let conditions = |gamma_squared| {
        let scheme = general_form(gamma_squared, x);
        error_coefficients(SchemeSeries::new(&scheme), &scheme.m, 4)
    };
    let [_, a, _, _, d, e, ..] = *x;
    let mut residuals = conditions(gamma_squared)?;
    match closure {
        Closure::FewestEvaluations => residuals.extend([d, e - a]),
        Closure::AnyGamma => {
            // The conditions are linear in γ², which enters only for the chains of 3 and 4 nodes.
            let shifted = conditions(gamma_squared + 1.0)?;
            residuals.extend([shifted[3], shifted[7]]);
        }
    }
    Ok(residuals)
}
