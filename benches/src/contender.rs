//! Solvers, as functions from a tolerance to an end state.

use std::time::Duration;

use stiffkit::prelude::*;
use stiffkit::problems::TestProblem;
use stiffkit::stepper::Size;
use stiffkit::{Method, State};

use crate::cases::{Case, Rates, Reactions, Structure, rhs};
use crate::large::{LargeSolver, SparseSystem};

/// The name of [`Contender::plain`].
pub(crate) const PLAIN: &str = "plain";
/// The names of [`Contender::judged`].
pub(crate) const JUDGED: [&str; 2] = ["estimate", "accuracy"];

/// What one solve gave.
#[derive(Debug, Clone, Default)]
pub struct Outcome {
    /// The state at the end.
    pub y: Vec<f64>,
    /// Accepted steps, calls of the right side, and factorisations.
    pub work: [u64; 3],
}

/// Whose solver a contender is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Team {
    /// One of this project's methods.
    Stiffkit,
    /// SUNDIALS CVODE with its own dense or band solver.
    Cvode,
    /// CVODE with LAPACK or KLU.
    CvodeLinked,
    /// diffsol. Of several settings, the fastest counts.
    Diffsol,
    /// Another Rust crate.
    Other,
}

/// One solver on one problem.
pub struct Contender<'a> {
    pub(crate) team: Team,
    pub(crate) name: String,
    /// Whether its tolerance is a promise, so that a smaller error earns nothing.
    pub(crate) promises: bool,
    pub(crate) solve: Box<dyn Fn(f64) -> Option<Outcome> + 'a>,
}

impl std::fmt::Debug for Contender<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Contender").field("name", &self.name).finish_non_exhaustive()
    }
}

impl<'a> Contender<'a> {
    /// `solve(rtol)` sets the solver up and runs it, with `atol = rtol * scale`.
    pub fn new(
        team: Team,
        name: impl Into<String>,
        solve: impl Fn(f64) -> Option<Outcome> + 'a,
    ) -> Self {
        Self { team, name: name.into(), promises: false, solve: Box::new(solve) }
    }

    /// One of our methods on the problem that `pose` states for a tolerance.
    pub fn ours<D: Size>(
        method: impl Method + 'a,
        pose: impl Fn(f64) -> Problem<'a, D> + 'a,
    ) -> Self {
        Self::new(Team::Stiffkit, method.name(), move |rtol| {
            Some(pose(rtol).output(Output::End).solve_with(&method).ok()?.into())
        })
    }

    /// `auto` with an error estimate, and with the tolerance as its accuracy.
    pub(crate) fn judged<C: Case>(case: &'a C) -> [Self; 2] {
        let estimate = Self::ours(NamedMethod::Auto, |rtol| pose(case, rtol).error_estimate());
        let accuracy = Self::ours(NamedMethod::Auto, |rtol| pose(case, rtol).accuracy(rtol));
        [
            Self { name: JUDGED[0].into(), ..estimate },
            Self { name: JUDGED[1].into(), promises: true, ..accuracy },
        ]
    }

    /// The call of the README: a closure, no Jacobian, and the default dense output. A closure
    /// does not show its structure, so that of a large system is still declared.
    pub fn plain<C: Case>(case: &'a C) -> Self {
        let parameters = case.parameters();
        Self::new(Team::Stiffkit, PLAIN, move |rtol| {
            type View<C> = <<<C as TestProblem>::State as State>::Size as Size>::View;
            let f = |t, y: &View<C>, dy: &mut View<C>| {
                rhs(case, t, y.as_ref(), &parameters, dy.as_mut())
            };
            let problem = Problem::new(f, case.initial_value(), case.span());
            Some(settled(case, problem, rtol).solve().ok()?.into())
        })
    }
}

impl From<Solution> for Outcome {
    fn from(solution: Solution) -> Self {
        let stats = solution.stats();
        Self {
            y: solution.final_state().to_vec(),
            work: [stats.steps, stats.f_calls, stats.factorizations],
        }
    }
}

/// Another solver that can be entered on any case.
pub trait Peers: Sync {
    /// The peers' contenders for a stiff case.
    fn stiff<'a, C: Case>(&self, case: &'a C) -> Vec<Contender<'a>>;

    /// The fastest explicit methods of other Rust crates, on the Pleiades.
    fn pleiades(&self) -> Vec<Contender<'static>>;

    /// The end state of a large system by CVODE, unless that fails or takes longer than `limit`.
    fn large(
        &self,
        system: &mut SparseSystem<'_>,
        solver: LargeSolver,
        rtol: f64,
        limit: Duration,
    ) -> Option<Vec<f64>>;

    /// diffsol's adjoints, whose outcome is the gradient of the network's loss by its rates.
    fn gradient<'a>(&self, network: &'a Reactions) -> Vec<Contender<'a>>;

    /// One member of the ensemble, solved by diffsol.
    fn ensemble_member(&self, rates: &Rates, rtol: f64) -> Option<Outcome>;
}

/// A case as a user who knows its Jacobian would state it.
pub fn pose<C: Case>(case: &C, rtol: f64) -> Problem<'_, <C::State as State>::Size> {
    let problem = case.problem().jacobian(|t, y, matrix| {
        case.jacobian(t, y.as_ref(), |i, j, value| matrix[(i, j)] += value)
    });
    settled(case, problem, rtol)
}

fn settled<'a, C: Case, D: Size>(case: &C, problem: Problem<'a, D>, rtol: f64) -> Problem<'a, D> {
    let problem = problem.rtol(rtol).atol(rtol * case.scale());
    match C::STRUCTURE {
        Structure::Dense => problem,
        Structure::Banded(half) => problem.banded(half, half),
        Structure::Sparse => problem.sparsity(case.pattern()),
    }
}
