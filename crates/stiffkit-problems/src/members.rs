//! All problems in one list.

use stiffkit_core::Problem;

use crate::{
    Advection, AkzoNobel, Bjurel, Brusselator1d, Brusselator2d, E5, EnrightB, EnrightE2,
    FermiPastaUlam, Hires, InverseDecay, LinigerWilloughby, Oregonator, Pleiades, Pollution,
    ProtheroRobinson, Quadratic, RingModulator, Robertson, TestProblem, Toda, TransistorAmplifier,
    VanDerPol,
};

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
// Inlined, so that only a program that calls it compiles all the problems.
#[inline]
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
