//! Closures and generic right sides as a [`System`].

use std::marker::PhantomData;

use stiffkit_linalg::{Pattern, same_bits};

use super::lanes::{self, Lanes, Lanewise, MOST_IN_LANES};
use super::recording::Varying;
use super::{
    Differentiable, Dual, Outcome, Recent, Recording, Reverse, Rhs, Scalar, System, dual, tracer,
};
use crate::Refused;
use crate::size::Size;
use crate::trace::Linearised;

pub(crate) struct Closure<F, D>(pub(crate) F, pub(crate) PhantomData<D>);

impl<F, D, R> System for Closure<F, D>
where
    F: FnMut(f64, &D::View, &[f64], &mut D::View) -> R,
    D: Size,
    R: Outcome,
{
    fn rhs(&mut self, t: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        let n = D::len(dy.len());
        dy[..n].fill(0.0);
        let (y, dy) = D::views(y, dy).ok_or(Refused)?;
        (self.0)(t, y, p, dy).into_result()
    }
}

#[derive(Default)]
struct Recordings {
    latest: Recording,
    /// With constant parameters, each beside the state and the parameters that it is for.
    by_state: Recent<(Recording, [Vec<f64>; 2])>,
}

pub(crate) struct Generic<R, D>(R, Option<Box<Recordings>>, PhantomData<D>);

impl<R: Rhs, D: Size> Generic<R, D> {
    pub(crate) fn new(rhs: R) -> Self {
        Self(rhs, None, PhantomData)
    }

    fn record(
        &mut self,
        at: (f64, &[f64], &[f64]),
        varying: Varying,
    ) -> (&mut Recording, Result<(), Refused>) {
        let recording = &mut self.1.get_or_insert_default().latest;
        let outcome = recording
            .record_with(at, varying, at.1.len(), |(t, y, p, dy)| self.0.eval(t, y, p, dy));
        (recording, outcome)
    }

    /// Cutting the slices to a constant length removes the bounds checks of the right side.
    #[inline(always)]
    fn eval<S: Scalar>(&self, t: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let n = D::len(y.len());
        let (y, dy) = (&y[..n], &mut dy[..n]);
        dy.fill(S::from(0.0));
        self.0.eval(t, y, p, dy)
    }
}

impl<R: Rhs, D: Size> System for Generic<R, D> {
    fn rhs(&mut self, t: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        self.eval(t, y, p, dy)
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable> {
        Some(self)
    }

    fn pattern(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<Pattern> {
        tracer::detect_pattern(&self.0, t, y, p)
    }

    fn uses_time(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<bool> {
        tracer::uses_time(&self.0, t, y, p)
    }

    fn reverse(&mut self) -> Option<&mut dyn Reverse> {
        Some(self)
    }

    fn lanewise(&mut self) -> Option<&mut dyn Lanewise> {
        if const { matches!(D::KNOWN, None | Some(..=MOST_IN_LANES)) } { Some(self) } else { None }
    }

    fn size(&self) -> Option<usize> {
        self.0.size()
    }

    fn parameter_count(&self) -> Option<usize> {
        self.0.parameter_count()
    }
}

impl<R: Rhs, D: Size> Differentiable for Generic<R, D> {
    fn rhs_dual(
        &mut self,
        t: Dual,
        y: &[Dual],
        p: &[Dual],
        dy: &mut [Dual],
    ) -> Result<(), Refused> {
        self.eval(t, y, p, dy)
    }

    /// A short state stays in registers.
    fn rhs_blocks(
        &mut self,
        t: f64,
        y: &[f64],
        p: &[Dual],
        dy: &mut [f64],
        first: usize,
        scratch: &mut [Dual],
    ) -> Result<(), Refused> {
        if const { matches!(D::KNOWN, Some(..12)) } {
            let (mut state, mut f) = (D::filled(0, Dual::default()), D::filled(0, Dual::default()));
            dual::gather(y, first, &mut state, &mut f);
            self.0.eval(t.into(), &state, p, &mut f).map(|()| dual::scatter(&f, first, dy))
        } else {
            let (state, f) = scratch.split_at_mut(scratch.len() / 2);
            dual::gather(y, first, state, f);
            self.0.eval(t.into(), state, p, f).map(|()| dual::scatter(f, first, dy))
        }
    }
}

impl<R: Rhs, D: Size> Reverse for Generic<R, D> {
    fn pull_to_state(
        &mut self,
        at: (f64, &[f64], &[f64]),
        w: &[f64],
        out: &mut [f64],
    ) -> Result<(), Refused> {
        let ((recording, [y, p]), is_known) = self.1.get_or_insert_default().by_state.at(at.0);
        if !(is_known && same_bits(y, at.1) && same_bits(p, at.2)) {
            y.clear();
            recording.record_with(at, Varying::State, at.1.len(), |(t, y, p, dy)| {
                self.0.eval(t, y, p, dy)
            })?;
            at.1.clone_into(y);
            at.2.clone_into(p);
        }
        out.copy_from_slice(recording.pull(w)[0]);
        Ok(())
    }

    fn pull_to_parameters(
        &mut self,
        at: (f64, &[f64], &[f64]),
        w: &[f64],
        out: &mut [f64],
    ) -> Result<(), Refused> {
        let (recording, outcome) = self.record(at, Varying::Parameters);
        outcome.map(|()| out.copy_from_slice(recording.pull(w)[1]))
    }

    fn branches(&mut self, at: (f64, &[f64], &[f64]), out: &mut Vec<f64>) {
        out.clear();
        out.extend(self.record(at, Varying::Both).0.outcomes());
    }

    fn margins(&mut self, at: (f64, &[f64], &[f64])) -> Vec<Linearised> {
        self.record(at, Varying::Both).0.margins()
    }

    /// It may also decide by plain values.
    fn shows_all_branches(&self) -> bool {
        false
    }
}

impl<R: Rhs, D: Size> Lanewise for Generic<R, D> {
    fn rhs_lanes(&mut self, t: &Lanes, y: &[Lanes], p: &[f64], f: &mut [Lanes]) {
        let n = D::len(y.len());
        lanes::rhs(|t, y, p, f| self.0.eval(t, y, p, f), (t, &y[..n], p), &mut f[..n]);
    }

    fn linearise_lanes(&mut self, t: &Lanes, y: &[Lanes], p: &[Dual], out: &mut [Lanes]) {
        let y = &y[..D::len(y.len())];
        D::vectorised(
            #[inline(always)]
            || lanes::linearise(|t, y, p, f| self.0.eval(t, y, p, f), (t, y, p), out),
        );
    }
}
