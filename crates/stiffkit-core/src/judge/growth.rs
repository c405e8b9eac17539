//! Notices when the equations magnify components that are too small for the tolerance to protect.
//!
//! Two solves that both lose such a component agree, and both are wrong. So the first one looks
//! for a growing mode among them, and the second then controls their relative error.

use crate::Ode;
use crate::elimination::eliminate;

/// Below so many atol, a component has fewer than three digits.
const SMALL: f64 = 1e3;
/// A mode counts as growing if it would grow by `e` to this power over the span.
const GROWTH: f64 = 3.0;
/// The most components in one look. Further ones take turns.
const MOST_COMPONENTS: usize = 24;
/// Looks may make this share of the calls of the right side. One is also due after this share of
/// the span, since a solution that has lost all else takes few steps.
const SHARE_OF_CALLS: f64 = 0.05;
const SHARE_OF_SPAN: f64 = 0.05;

pub(super) struct Growth {
    /// The components that were small when a mode among them grew.
    pub(super) magnified: Vec<bool>,
    /// Those that have been other than zero. The rest are exact.
    awake: Vec<bool>,
    spent: f64,
    last_look: Option<f64>,
    turn: usize,
}

impl Growth {
    pub(super) fn new(n: usize) -> Self {
        Self {
            magnified: vec![false; n],
            awake: vec![false; n],
            spent: 0.0,
            last_look: None,
            turn: 0,
        }
    }

    pub(super) fn rewind(&mut self) {
        (self.spent, self.last_look) = (0.0, None);
    }

    /// Looks at the state `y` of a run of this signed duration, if a look can be afforded.
    pub(super) fn observe(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64], duration: f64) {
        let y = &y[..self.awake.len()];
        self.awake.iter_mut().zip(y).for_each(|(awake, &y)| *awake |= y != 0.0);
        let is_small = |&i: &usize| {
            self.awake[i]
                && y[i].abs() < SMALL * ode.tolerance.given(i)
                && ode.mass_row(i).is_none_or(|row| row == [(i, 1.0)])
        };
        let is_due = self.spent < SHARE_OF_CALLS * ode.stats().f_calls as f64
            || self.last_look.is_none_or(|last| (t - last) / duration > SHARE_OF_SPAN);
        if !is_due || !(0..y.len()).any(|i| is_small(&i) && !self.magnified[i]) {
            return;
        }
        let small: Vec<_> = (0..y.len()).filter(is_small).collect();
        self.turn = (self.turn + 1) % small.len().div_ceil(MOST_COMPONENTS);
        let Some(some) = small.chunks(MOST_COMPONENTS).nth(self.turn) else { return };
        self.last_look = Some(t);
        self.spent += (some.len() + 1) as f64;
        if grows(ode, t, y, some, duration) {
            some.iter().for_each(|&i| self.magnified[i] = true);
        }
    }
}

/// Whether the Jacobian among these components has a diagonal entry above the rate that counts,
/// or an odd number of real eigenvalues there.
fn grows(ode: &mut Ode<'_>, t: f64, y: &[f64], components: &[usize], duration: f64) -> bool {
    let (mut state, mut here, mut there) = (y.to_vec(), y.to_vec(), y.to_vec());
    if ode.rhs(t, y, &mut here).is_err() {
        return false;
    }
    let mut shifted = Vec::new();
    for &j in components {
        let increment = (1e-3 * y[j].abs()).max(ode.tolerance.given(j)).copysign(y[j]);
        state[j] += increment;
        if ode.rhs(t, &state, &mut there).is_err() {
            return false;
        }
        state[j] = y[j];
        let entry =
            |&i: &usize| f64::from(i == j) * GROWTH - duration * (there[i] - here[i]) / increment;
        shifted.extend(components.iter().map(entry));
    }
    shifted.iter().step_by(components.len() + 1).any(|&entry| entry < 0.0)
        || eliminate(&mut shifted, components.len()) < 0.0
}
