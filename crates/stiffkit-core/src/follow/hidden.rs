//! Jumps that no known decision explains, as when a right side compares plain values.
//!
//! Nothing tells how their time moves. So the run must fail if it moves at all, rather than go on
//! with a wrong derivative.

use super::switch::Switch;
use crate::Ode;
use crate::ode::probe;
use crate::trace::Places;

/// The change that shows whether a jump moves, as a share of each value.
const NUDGE: f64 = 1e-6;
/// A jump that stays in place keeps its size to within this share.
const KEPT: f64 = 0.01;
/// A change of `f` that so many rounding errors of its arguments explain is no jump.
const ROUNDINGS: f64 = 1e5;

/// Whether a small change of the state and of the `moving` parameters takes the jump away from
/// between the sides.
pub(super) fn moves(ode: &mut Ode<'_>, Switch { near, far, .. }: &Switch, moving: &Places) -> bool {
    let n = near.y.len();
    let allowed: Vec<_> = (0..n).map(|i| ode.tolerance.allowed(i, near.y[i])).collect();
    let (system, p) = ode.posed_system();
    let mut sample = |nudge: f64| {
        let size = |value: f64| if value == 0.0 { 1.0 } else { value.abs() };
        let moved = |k: usize| p[k] + nudge * moving.parameters[k] * probe(n + k) * size(p[k]);
        let p: Vec<_> = (0..p.len()).map(moved).collect();
        let [before, after] = [near, far].map(|side| {
            let moved = |i: usize| side.y[i] + nudge * probe(i) * side.y[i].abs().max(allowed[i]);
            let (y, mut f) = ((0..n).map(moved).collect::<Vec<_>>(), vec![0.0; n]);
            system.rhs(side.t, &y, &p, &mut f).ok().map(|()| f)
        });
        before.zip(after)
    };
    // The samples may leave the domain of the right side, which is no jump.
    let [Some(here), Some(below), Some(above)] = [0.0, -NUDGE, NUDGE].map(&mut sample) else {
        return false;
    };
    let jump = |(before, after): &(Vec<f64>, Vec<f64>), i: usize| after[i] - before[i];
    let beyond_rounding = |i: usize| {
        let slope = (below.0[i] - here.0[i]).abs().max((above.0[i] - here.0[i]).abs()) / NUDGE;
        (jump(&here, i).abs() - ROUNDINGS * f64::EPSILON * (slope + here.0[i].abs())) / allowed[i]
    };
    let clearest = (0..n).max_by(|&i, &j| beyond_rounding(i).total_cmp(&beyond_rounding(j)));
    clearest.filter(|&i| beyond_rounding(i) > 0.0).is_some_and(|i| {
        let changed = |side| (jump(side, i) - jump(&here, i)).abs() > KEPT * jump(&here, i).abs();
        changed(&below) || changed(&above)
    })
}
