//! The right side together with its parameters.

use stiffkit_linalg::{Matrix, all_finite};

use super::sliding::Sliding;
use super::surface::Ground;
use crate::{Cause, Refused, Stats, System};

/// A given Jacobian, as a function of `t`, `y` and the parameters.
pub(crate) type JacobianFn<'a> =
    Box<dyn FnMut(f64, &[f64], &[f64], &mut Matrix) -> Result<(), Cause> + 'a>;

/// A function of `t` and `y` at whose zeros the right side switches.
pub(crate) type SwitchFn<'a> = Box<dyn FnMut(f64, &[f64]) -> f64 + 'a>;

/// Evaluates a given Jacobian, which must keep to the entries that the matrix stores.
#[inline]
pub(super) fn fill(
    given: &mut JacobianFn<'_>,
    t: f64,
    y: &[f64],
    p: &[f64],
    matrix: &mut Matrix,
) -> Result<(), Cause> {
    matrix.clear();
    given(t, y, p, matrix)?;
    matrix.stray_entry().map_or(Ok(()), |(row, _)| Err(Cause::OutsidePattern { row }))
}

pub(crate) struct Field<'a> {
    pub(crate) system: Box<dyn System + 'a>,
    pub(crate) given_jacobian: Option<JacobianFn<'a>>,
    pub(crate) has_exact_jacobian: bool,
    pub(crate) parameters: Vec<f64>,
    /// The earliest and latest time at which the system may be evaluated.
    pub(crate) window: [f64; 2],
    pub(crate) stats: Stats,
    pub(crate) switches: Vec<SwitchFn<'a>>,
    /// While it has surfaces, its right side stands in for the system's.
    pub(crate) sliding: Sliding,
    /// Whether this run has met a jump of the right side.
    pub(crate) jumps: bool,
    /// Whether a step has been refused for taking an amount across zero, since that was last asked.
    pub(crate) has_overshot: bool,
    /// Whether derivatives of the solution are taken.
    pub(crate) is_differentiated: bool,
}

impl<'a> Field<'a> {
    pub(crate) fn new(
        mut system: Box<dyn System + 'a>,
        given_jacobian: Option<JacobianFn<'a>>,
        parameters: Vec<f64>,
    ) -> Self {
        Self {
            has_exact_jacobian: given_jacobian.is_some() || system.differentiable().is_some(),
            window: [f64::NEG_INFINITY, f64::INFINITY],
            stats: Stats::default(),
            switches: Vec::new(),
            sliding: Sliding::default(),
            jumps: false,
            has_overshot: false,
            is_differentiated: false,
            system,
            given_jacobian,
            parameters,
        }
    }

    #[inline(always)]
    pub(crate) fn within_window(&self, t: f64) -> f64 {
        let [earliest, latest] = self.window;
        let t = if t > earliest { t } else { earliest };
        if t < latest { t } else { latest }
    }

    /// Writes the Jacobian that the user gave, and says whether there is one.
    pub(crate) fn write_given_jacobian(
        &mut self,
        t: f64,
        y: &[f64],
        matrix: &mut Matrix,
    ) -> Result<bool, Cause> {
        let t = self.within_window(t);
        let (false, Some(given)) = (self.is_sliding(), &mut self.given_jacobian) else {
            return Ok(false);
        };
        fill(given, t, y, &self.parameters, matrix).map(|()| true)
    }

    #[inline(always)]
    pub(crate) fn rhs(&mut self, t: f64, y: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        if self.is_sliding() { self.sliding_rhs(t, y, dy) } else { self.system_rhs(t, y, dy) }
    }

    #[inline(always)]
    fn system_rhs(&mut self, t: f64, y: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        self.stats.f_calls += 1;
        self.system.rhs(self.within_window(t), y, &self.parameters, dy)
    }

    #[inline(always)]
    pub(crate) fn is_sliding(&self) -> bool {
        !self.sliding.surfaces.is_empty()
    }

    #[cold]
    fn sliding_rhs(&mut self, t: f64, y: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        let (mut sliding, t) = (std::mem::take(&mut self.sliding), self.within_window(t));
        let outcome = sliding.rhs(self, t, y, dy);
        self.sliding = sliding;
        outcome
    }

    /// Whether the right side depends on the time near this state, if that is known.
    pub(crate) fn uses_time(&mut self, t: f64, y: &[f64]) -> Option<bool> {
        self.system.uses_time(self.within_window(t), y, &self.parameters)
    }

    /// Whether the right side is known to switch somewhere.
    pub(crate) fn has_edges(&mut self, t: f64, y: &[f64]) -> bool {
        let own = self.system.relief().map(|relief| relief.edges(t, y, &self.parameters));
        !self.switches.is_empty() || own.is_some_and(|edges| !edges.is_empty())
    }

    /// The declared switches and then the system's own edges, at a state followed by its time.
    pub(crate) fn edges(&mut self, point: &[f64]) -> Vec<f64> {
        let (t, y) = (point[point.len() - 1], &point[..point.len() - 1]);
        let own = self.system.relief().map(|relief| relief.edges(t, y, &self.parameters));
        self.switches
            .iter_mut()
            .map(|switch| switch(t, y))
            .chain(own.into_iter().flatten().copied())
            .collect()
    }

    /// Whether the right side is known to take other branches at two states, each followed by its time.
    pub(crate) fn switches_between(&mut self, points: [&[f64]; 2]) -> bool {
        let [first, second] = points.map(|point| {
            let (n, mut branches) = (point.len() - 1, Vec::new());
            let at = (self.within_window(point[n]), &point[..n], &self.parameters[..]);
            self.system.reverse().into_iter().for_each(|system| system.branches(at, &mut branches));
            branches
        });
        first != second
    }

    pub(crate) fn finite_rhs(&mut self, t: f64, y: &[f64], f: &mut [f64]) -> Result<(), Cause> {
        self.rhs(t, y, f)?;
        if all_finite(f) { Ok(()) } else { Err(Cause::NotFinite) }
    }
}

impl Ground for Field<'_> {
    fn posed_rhs(&mut self, point: &[f64], f: &mut [f64]) -> Result<(), Refused> {
        self.system_rhs(point[f.len()], &point[..f.len()], f)
    }

    fn edge(&mut self, index: usize, point: &[f64]) -> f64 {
        let (t, y) = (point[point.len() - 1], &point[..point.len() - 1]);
        match index.checked_sub(self.switches.len()) {
            None => self.switches[index](t, y),
            Some(k) => {
                self.system.relief().map_or(f64::NAN, |own| own.edges(t, y, &self.parameters)[k])
            }
        }
    }
}
