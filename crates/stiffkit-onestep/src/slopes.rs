//! The slopes at the ends of a step, and the cubic through them.

use stiffkit_core::stepper::{Damping, Interpolant, Lu, Step};
use stiffkit_core::{Cause, Ode, Refused};

/// The factorisation that damps the cubic is of `I - SHIFT h J`.
const SHIFT: f64 = 0.25;

/// `f` at two points, so that one step's end serves the next step's start.
pub(crate) struct Slopes {
    /// The time, state and slope of each point, the one used last first.
    points: [(f64, Vec<f64>, Vec<f64>); 2],
}

impl Slopes {
    pub(crate) fn new(n: usize) -> Self {
        Self { points: [(); 2].map(|()| (f64::NAN, vec![0.0; n], vec![0.0; n])) }
    }

    /// Forgets all points but this one.
    pub(crate) fn start(&mut self, t: f64, y: &[f64], slope: &[f64]) {
        self.points[0].0 = f64::NAN;
        self.note(t, y, slope);
    }

    fn note(&mut self, t: f64, y: &[f64], slope: &[f64]) {
        self.points.swap(0, 1);
        let point = &mut self.points[0];
        point.0 = t;
        point.1.copy_from_slice(y);
        point.2.copy_from_slice(slope);
    }

    /// `f(t, y)`, evaluated unless it is known.
    pub(crate) fn at(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64]) -> Result<&[f64], Refused> {
        let is_here = |point: &(f64, Vec<f64>, Vec<f64>)| point.0 == t && point.1 == y;
        if !is_here(&self.points[0]) {
            self.points.swap(0, 1);
            let point = &mut self.points[0];
            if !is_here(point) {
                point.0 = f64::NAN;
                ode.rhs(t, y, &mut point.2)?;
                point.1.copy_from_slice(y);
                point.0 = t;
            }
        }
        Ok(&self.points[0].2)
    }

    /// Writes the cubic Hermite interpolant. `filter` acts on how far each slope departs from the
    /// chord: in a stiff component that is a small error times a huge eigenvalue.
    pub(crate) fn cubic(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        [y, next]: [&[f64]; 2],
        out: &mut Interpolant,
        mut filter: impl FnMut(&mut [f64]),
    ) -> Result<(), Cause> {
        let chord = |i: usize| (next[i] - y[i]) / step.h;
        out.hermite(step.h, y, next, |start, end| {
            for (t, state, slope) in [(step.t, y, start), (step.end, next, end)] {
                let f = self.at(ode, t, state)?;
                (0..y.len()).for_each(|i| slope[i] = f[i] - chord(i));
                filter(slope);
                (0..y.len()).for_each(|i| slope[i] += chord(i));
            }
            Ok::<(), Refused>(())
        })
    }
}

/// Dense output for a method that has none of its own: the cubic, flattened in stiff components.
///
/// As a [`Damping`] it lets the driver shorten adaptive steps that the cubic cannot follow.
pub(crate) struct Cubic {
    pub(crate) slopes: Slopes,
    /// Whether the method may take steps that are long for the Jacobian last evaluated.
    stiff: bool,
    h: f64,
    lu: Lu<f64>,
    /// The step and the count of Jacobians that `lu` was made for.
    factored: Option<(f64, u64)>,
    once: Vec<f64>,
}

impl Cubic {
    pub(crate) fn new(n: usize, stiff: bool) -> Self {
        let slopes = Slopes::new(n);
        Self { slopes, stiff, h: 0.0, lu: Lu::new(), factored: None, once: vec![0.0; n] }
    }

    pub(crate) fn start(&mut self, t: f64, y: &[f64], slope: &[f64]) {
        self.slopes.start(t, y, slope);
        self.factored = None;
    }

    pub(crate) fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        ends: [&[f64]; 2],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        let Self { slopes, lu, factored, once, .. } = self;
        let jacobians = ode.stats().jacobians;
        let serves = |(h, count)| count == jacobians && (0.5..2.0).contains(&(step.h / h));
        if self.stiff && !factored.is_some_and(serves) {
            *factored = ode.factor(lu, SHIFT * step.h).ok().map(|()| (step.h, jacobians));
        }
        self.h = step.h;
        // With W = 1 - z, the filter 3/W² - 2/W³ is 1 + O(z²) and so keeps the cubic's order.
        slopes.cubic(ode, step, ends, out, |x| {
            if factored.is_some() {
                lu.solve(x);
                lu.solve(x);
                once.copy_from_slice(x);
                lu.solve(once);
                (0..x.len()).for_each(|i| x[i] = 3.0 * x[i] - 2.0 * once[i]);
            }
        })
    }
}

impl Damping for Cubic {
    fn damp(&mut self, defect: &mut [f64]) {
        defect.iter_mut().for_each(|defect| *defect *= self.h);
        if self.factored.is_some() {
            self.lu.solve(defect);
        }
    }
}

/// `out += factor * Σ weights[j] * terms[j]`, where the terms are laid end to end.
pub(crate) fn add_terms(out: &mut [f64], factor: f64, weights: &[f64], terms: &[f64]) {
    for (&weight, term) in weights.iter().zip(terms.chunks_exact(out.len())) {
        if weight != 0.0 {
            out.iter_mut().zip(term).for_each(|(out, term)| *out += factor * weight * term);
        }
    }
}
