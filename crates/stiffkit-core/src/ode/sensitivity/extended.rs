//! The right side of a system together with its sensitivity equations.

use std::array::from_fn;

use stiffkit_linalg::Pattern;

use super::Wrt;
use crate::{Differentiable, Dual, InputError, Refused, System};

/// Given a state with sensitivities, it evaluates all blocks. In all else it is the posed system.
pub(super) struct Extended<'a> {
    posed: Box<dyn System + 'a>,
    /// For each call on dual numbers, the parameters with the directions of its blocks.
    parameters: Vec<Vec<Dual>>,
    y: Vec<Dual>,
    f: Vec<Dual>,
}

impl<'a> Extended<'a> {
    pub(super) fn new(
        posed: Box<dyn System + 'a>,
        n: usize,
        wrt: &[Wrt],
        parameters: usize,
    ) -> Self {
        let seeded = |wrt: &[Wrt]| {
            let lanes = |j| from_fn(|lane| f64::from(wrt.get(lane) == Some(&Wrt::Parameter(j))));
            (0..parameters).map(|j| Dual { value: 0.0, lanes: lanes(j) }).collect()
        };
        let parameters = wrt.chunks(Dual::LANES).map(seeded).collect();
        Self { posed, parameters, y: vec![Dual::default(); n], f: vec![Dual::default(); n] }
    }
}

/// The right sides of `y` and of `L` blocks.
#[inline(always)]
fn evaluate<const L: usize>(
    system: &mut dyn Differentiable,
    (t, p): (f64, &[Dual]),
    [y, s]: [&[f64]; 2],
    [dy, ds]: [&mut [f64]; 2],
    [state, f]: [&mut [Dual]; 2],
) -> Result<(), Refused> {
    let n = y.len();
    let (s, dy, ds, state, f) =
        (&s[..L * n], &mut dy[..n], &mut ds[..L * n], &mut state[..n], &mut f[..n]);
    for i in 0..n {
        state[i] = Dual { value: y[i], lanes: from_fn(|k| if k < L { s[k * n + i] } else { 0.0 }) };
    }
    system.rhs_dual(t.into(), state, p, f)?;
    for i in 0..n {
        dy[i] = f[i].value;
        for k in 0..L {
            ds[k * n + i] = f[i].lanes[k];
        }
    }
    Ok(())
}

impl System for Extended<'_> {
    fn rhs(&mut self, t: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        let n = self.y.len();
        if y.len() == n {
            return self.posed.rhs(t, y, p, dy);
        }
        let system = self.posed.differentiable().ok_or(Refused)?;
        let ((y, mut s), (dy, mut ds)) = (y.split_at(n), dy.split_at_mut(n));
        for duals in &mut self.parameters {
            duals.iter_mut().zip(p).for_each(|(dual, &p)| dual.value = p);
            let (at, from, to) = ((t, &duals[..]), [y, s], [&mut *dy, &mut *ds]);
            let scratch = [&mut self.y[..], &mut self.f[..]];
            if s.len() >= Dual::LANES * n {
                evaluate::<{ Dual::LANES }>(system, at, from, to, scratch)?;
                (s, ds) = (&s[Dual::LANES * n..], &mut ds[Dual::LANES * n..]);
            } else if s.len() == 3 * n {
                evaluate::<3>(system, at, from, to, scratch)?;
            } else if s.len() == 2 * n {
                evaluate::<2>(system, at, from, to, scratch)?;
            } else {
                evaluate::<1>(system, at, from, to, scratch)?;
            }
        }
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable> {
        self.posed.differentiable()
    }

    fn pattern(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<Pattern> {
        self.posed.pattern(t, y, p)
    }

    fn next_discontinuity(&mut self, t: f64, end: f64, p: &[f64]) -> Option<f64> {
        self.posed.next_discontinuity(t, end, p)
    }

    fn initial_sensitivity(
        &mut self,
        t: f64,
        p: &[f64],
        wrt: Wrt,
        s: &mut [f64],
    ) -> Result<(), InputError> {
        self.posed.initial_sensitivity(t, p, wrt, s)
    }
}
