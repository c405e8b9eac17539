//! The two lattices of Goyal and Serbin: second-order systems with a tridiagonal Jacobian.
//!
//! As an [`Rhs`] each is `G(U, t)`. Its [`TestProblem::problem`] has the state `(U, U')`.

use std::f64::consts::TAU;
use std::sync::Arc;

use stiffkit_core::{Problem, Refused, Rhs, Scalar};

use crate::TestProblem;

const SOURCE: &str = "Goyal and Serbin, A class of Rosenbrock-type schemes; closed form";

/// Writes `force(j + 1) - force(j)` for each site `j`, from 0, with one call for each bond.
#[inline(always)]
fn net_forces<S: Scalar>(g: &mut [S], mut force: impl FnMut(usize) -> S) {
    let mut left = force(0);
    for (j, g) in g.iter_mut().enumerate() {
        let right = force(j + 1);
        *g = right - left;
        left = right;
    }
}

/// The problem that starts from the state `(U, U')`.
fn second_order(lattice: &impl TestProblem<State = Vec<f64>>) -> Problem<'static> {
    let mut u = lattice.initial_value();
    let v = u.split_off(u.len() / 2);
    Problem::generic(lattice.clone(), u, lattice.span()).banded(1, 1).second_order(v)
}

/// Problem 1, after Fermi, Pasta and Ulam: `uⱼ'' = F(uⱼ₊₁ - uⱼ) - F(uⱼ - uⱼ₋₁) + gⱼ(t)` on `[0, 1]`,
/// with `F(x) = λ x + α xᵖ` and fixed ends. The forcing makes `uⱼ = sin(2πj / (n + 1)) cos t` exact.
#[derive(Debug, Clone, PartialEq)]
pub struct FermiPastaUlam {
    lambda: f64,
    alpha: f64,
    power: i32,
    /// For each site, the mode, and the net of the linear and of the nonlinear forces in it.
    sites: Arc<[[f64; 3]]>,
}

impl FermiPastaUlam {
    /// The lattice of `n` sites. The paper has 20, and `(λ, α, p)` is `(1, 2, 2)` in its Table 5
    /// and `(10⁴, 2, 3)` in its Table 7.
    pub fn new(n: usize, lambda: f64, alpha: f64, power: u8) -> Self {
        let mode = |j: usize| (TAU * (j % (n + 1)) as f64 / (n + 1) as f64).sin();
        let site = |j: usize| {
            let (left, right) = (mode(j) - mode(j - 1), mode(j + 1) - mode(j));
            let nonlinear = right.powi(power.into()) - left.powi(power.into());
            [mode(j), lambda * (right - left), alpha * nonlinear]
        };
        Self { lambda, alpha, power: power.into(), sites: (1..=n).map(site).collect() }
    }

    /// The state `(U, U')` at any time.
    pub fn exact(&self, t: f64) -> Vec<f64> {
        let scaled = |factor: f64| self.sites.iter().map(move |site| site[0] * factor);
        scaled(t.cos()).chain(scaled(-t.sin())).collect()
    }
}

impl Rhs for FermiPastaUlam {
    #[inline]
    fn eval<S: Scalar>(&self, t: S, u: &[S], _: &[S], g: &mut [S]) -> Result<(), Refused> {
        let at = |j: usize| u.get(j).copied().unwrap_or(S::from(0.0));
        net_forces(g, |j| {
            let x = at(j) - at(j.wrapping_sub(1));
            x * self.lambda + (0..self.power).fold(S::from(self.alpha), |power, _| power * x)
        });
        let (cos, cos_power) = (t.cos(), t.cos().powi(self.power));
        for (g, &[mode, linear, nonlinear]) in g.iter_mut().zip(&*self.sites) {
            *g -= cos * (mode + linear) + cos_power * nonlinear;
        }
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(self.sites.len())
    }
}

impl TestProblem for FermiPastaUlam {
    type State = Vec<f64>;

    fn name(&self) -> &'static str {
        if self.lambda > 100.0 { "fpu_stiff" } else { "fpu" }
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 1.0)
    }

    fn initial_value(&self) -> Self::State {
        self.exact(0.0)
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(self.exact(1.0))
    }

    fn source(&self) -> &'static str {
        SOURCE
    }

    fn problem(&self) -> Problem<'static> {
        second_order(self)
    }
}

/// Problem 2, a soliton in Toda's lattice: `uⱼ'' = 2 exp(-uⱼ) - exp(-uⱼ₋₁) - exp(-uⱼ₊₁)` on `[0, 1]`,
/// with `exp(-uⱼ) = 1 + β² sech²(αj + βt)` and `β = sinh α`. The sites beyond the ends follow that
/// solution.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Toda {
    sites: usize,
    alpha: f64,
    first: f64,
}

impl Toda {
    /// The sites `j = 1..=n`. The paper's Table 6 has 20, and `α = 0.25`.
    pub fn new(n: usize, alpha: f64) -> Self {
        Self { sites: n, alpha, first: 1.0 }
    }

    /// Numbers the sites so that the soliton starts in the middle of the lattice.
    pub fn centred(self) -> Self {
        Self { first: 1.0 - (self.sites / 2) as f64, ..self }
    }

    /// The state `(U, U')` at any time.
    pub fn exact(&self, t: f64) -> Vec<f64> {
        let beta = self.alpha.sinh();
        let sites = || (0..self.sites).map(|j| self.soliton(j as f64, t));
        let velocities = sites().map(|(bump, tanh)| 2.0 * beta * bump * tanh / (1.0 + bump));
        sites().map(|(bump, _)| -bump.ln_1p()).chain(velocities).collect()
    }

    /// `β² sech²` and `tanh` of the phase at a place counted from the first site.
    #[inline]
    fn soliton<S: Scalar>(&self, place: f64, t: S) -> (S, S) {
        let beta = self.alpha.sinh();
        let tanh = (t * beta + self.alpha * (self.first + place)).tanh();
        ((-tanh * tanh + 1.0) * (beta * beta), tanh)
    }
}

impl Rhs for Toda {
    #[inline]
    fn eval<S: Scalar>(&self, t: S, u: &[S], _: &[S], g: &mut [S]) -> Result<(), Refused> {
        let mut left = self.soliton(-1.0, t).0;
        net_forces(g, |j| {
            let right = u.get(j).map_or_else(|| self.soliton(j as f64, t).0, |&u| (-u).exp_m1());
            std::mem::replace(&mut left, right) - right
        });
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(self.sites)
    }
}

impl TestProblem for Toda {
    type State = Vec<f64>;

    fn name(&self) -> &'static str {
        "toda"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 1.0)
    }

    fn initial_value(&self) -> Self::State {
        self.exact(0.0)
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(self.exact(1.0))
    }

    fn source(&self) -> &'static str {
        SOURCE
    }

    fn problem(&self) -> Problem<'static> {
        second_order(self)
    }
}
