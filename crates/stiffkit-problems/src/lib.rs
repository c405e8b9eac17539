//! Standard test problems, each with a reference solution and its source.
//!
//! A problem is a generic right side, so it has an exact Jacobian and a sparsity pattern.
//!
//! ```
//! use stiffkit_problems::{Robertson, TestProblem, zoo};
//!
//! let problem = Robertson.problem(); // ready for `solve_with` and any stiffkit method
//! assert_eq!(Robertson.span(), (0.0, 1e11));
//! assert_eq!(Robertson.error(&Robertson.reference().unwrap(), 1e-6), Some(0.0));
//! assert!(zoo().iter().any(|problem| problem.name() == "hires"));
//! # let _ = problem;
//! ```

mod brusselator;
mod chopp;
mod circuits;
mod kinetics;
mod lambert;
mod lattices;
mod liniger_odeh;
mod oscillators;
mod prothero_robinson;
mod references;
mod sun;

pub use brusselator::{Brusselator1d, Brusselator2d};
pub use chopp::{Advection, Quadratic};
pub use circuits::{RingModulator, TransistorAmplifier};
pub use kinetics::{AkzoNobel, E5, Hires, Oregonator, ParametricHires, Pollution, Robertson};
pub use lambert::InverseDecay;
pub use lattices::{FermiPastaUlam, Toda};
pub use liniger_odeh::{Bjurel, LinigerWilloughby};
pub use oscillators::{Pleiades, VanDerPol};
pub use prothero_robinson::ProtheroRobinson;
pub use stiffkit_core as core;
use stiffkit_core::{MassMatrix, Problem, Rhs, State};
pub use sun::{EnrightB, EnrightE2};

/// The source of most problems here.
const TEST_SET: &str = "Test Set for IVP Solvers (CWI Amsterdam and University of Bari)";

/// A right side with an initial value, a span and, where one is known, the solution at the end.
pub trait TestProblem: Rhs + Clone + Send + Sync + 'static {
    /// An array if the size is fixed, and otherwise a `Vec`.
    type State: State;

    /// The short name used in the literature.
    fn name(&self) -> &'static str;

    /// The start and end time.
    fn span(&self) -> (f64, f64);

    /// The state at the start.
    fn initial_value(&self) -> Self::State;

    /// The state at the end.
    fn reference(&self) -> Option<Vec<f64>>;

    /// Where the problem and its reference come from.
    fn source(&self) -> &'static str {
        TEST_SET
    }

    /// The size below which a component does not matter: a fitting `atol / rtol`.
    fn scale(&self) -> f64 {
        1.0
    }

    /// The [`error`](TestProblem::error) of the reference itself.
    fn reference_error(&self) -> f64 {
        1e-11
    }

    /// The parameters of the right side.
    fn parameters(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The mass matrix, if it is not the identity.
    fn mass_matrix(&self) -> Option<MassMatrix> {
        None
    }

    /// The problem, with the default tolerances.
    fn problem(&self) -> Problem<'static, <Self::State as State>::Size> {
        let problem = Problem::generic(self.clone(), self.initial_value(), self.span())
            .parameters(self.parameters());
        self.mass_matrix().into_iter().fold(problem, Problem::mass_matrix)
    }

    /// The largest `|y - reference| / (scale + |reference|)` of an end state.
    fn error(&self, y: &[f64], scale: f64) -> Option<f64> {
        let reference = self.reference().filter(|reference| reference.len() == y.len())?;
        let errors =
            y.iter().zip(reference).map(|(y, exact)| (y - exact).abs() / (scale + exact.abs()));
        errors.max_by(f64::total_cmp)
    }
}

/// A [`TestProblem`] of any type and size, as a member of the [`zoo`].
pub trait ZooProblem: Send + Sync {
    /// See [`TestProblem::name`].
    fn name(&self) -> &'static str;

    /// See [`TestProblem::source`].
    fn source(&self) -> &'static str;

    /// See [`TestProblem::reference_error`].
    fn reference_error(&self) -> f64;

    /// The problem with this `rtol`, and `atol` in proportion to [`TestProblem::scale`].
    fn problem(&self, rtol: f64) -> Problem<'static>;

    /// [`TestProblem::error`] at the problem's own scale.
    fn error(&self, y: &[f64]) -> Option<f64>;

    /// See [`TestProblem::reference`].
    fn reference(&self) -> Option<Vec<f64>> {
        None
    }

    /// See [`TestProblem::scale`].
    fn scale(&self) -> f64 {
        1.0
    }
}

struct Member<P>(P);

impl<P: TestProblem> ZooProblem for Member<P> {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn source(&self) -> &'static str {
        self.0.source()
    }

    fn reference_error(&self) -> f64 {
        self.0.reference_error()
    }

    fn problem(&self, rtol: f64) -> Problem<'static> {
        self.0.problem().rtol(rtol).atol(rtol * self.0.scale()).into_dynamic()
    }

    fn error(&self, y: &[f64]) -> Option<f64> {
        self.0.error(y, self.0.scale())
    }

    fn reference(&self) -> Option<Vec<f64>> {
        self.0.reference()
    }

    fn scale(&self) -> f64 {
        self.0.scale()
    }
}

fn member(problem: impl TestProblem) -> Box<dyn ZooProblem> {
    Box::new(Member(problem))
}

/// Every problem, in a version that has a reference.
pub fn zoo() -> Vec<Box<dyn ZooProblem>> {
    vec![
        member(Robertson),
        member(Hires),
        member(VanDerPol::Scaled),
        member(VanDerPol::Unscaled),
        member(Oregonator),
        member(E5),
        member(Pollution),
        member(AkzoNobel),
        member(TransistorAmplifier),
        member(Pleiades),
        member(RingModulator),
        member(Brusselator1d::new(500)),
        member(Brusselator2d::new(8)),
        member(FermiPastaUlam::new(20, 1.0, 2.0, 2)),
        member(FermiPastaUlam::new(20, 1e4, 2.0, 3)),
        member(Toda::new(20, 0.25)),
        member(Quadratic::new(0.9)),
        member(Advection::upwind(50, 1.0)),
        member(Advection::central(50, 1.0)),
        member(Bjurel),
        member(LinigerWilloughby),
        member(EnrightB::new(100.0)),
        member(EnrightE2),
        member(InverseDecay),
        member(ProtheroRobinson::new(-1e6)),
    ]
}
