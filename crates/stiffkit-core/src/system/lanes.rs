//! A small right side at several states at once, one in each lane of the vector instructions.

use super::{Dual, Scalar};
use crate::Refused;

/// The states taken at once.
pub const LANES: usize = 8;
/// The most unknowns that they may have.
pub const MOST_IN_LANES: usize = 16;

/// One number for each state.
pub type Lanes = [f64; LANES];

/// A right side for lanes. `p` has the parameters of one lane after another. A lane whose state is
/// refused gets NaN.
pub trait Lanewise {
    /// Writes `f`.
    fn rhs_lanes(&mut self, t: &Lanes, y: &[Lanes], p: &[f64], f: &mut [Lanes]);

    /// Writes `∂f/∂y` column by column, then `∂f/∂t`, then `f`.
    fn linearise_lanes(&mut self, t: &Lanes, y: &[Lanes], p: &[Dual], out: &mut [Lanes]);
}

/// Evaluates in one lane, and hands each component of the result to `store`.
#[inline(always)]
fn in_lane<S: Scalar>(
    eval: impl Fn(&[S], &mut [S]) -> Result<(), Refused>,
    n: usize,
    load: impl Fn(usize) -> S,
    mut store: impl FnMut(usize, S),
) {
    let [mut y, mut f] = [[S::from(0.0); MOST_IN_LANES]; 2];
    for i in 0..n {
        y[i] = load(i);
    }
    let is_refused = eval(&y[..n], &mut f[..n]).is_err();
    for i in 0..n {
        store(i, if is_refused { S::from(f64::NAN) } else { f[i] });
    }
}

#[inline(always)]
pub(super) fn rhs(
    eval: impl Fn(f64, &[f64], &[f64], &mut [f64]) -> Result<(), Refused>,
    (t, y, p): (&Lanes, &[Lanes], &[f64]),
    f: &mut [Lanes],
) {
    let (n, count) = (y.len(), p.len() / LANES);
    for lane in 0..LANES {
        let p = &p[lane * count..][..count];
        in_lane(|y, f| eval(t[lane], y, p, f), n, |i| y[i][lane], |i, value| f[i][lane] = value);
    }
}

#[inline(always)]
pub(super) fn linearise(
    eval: impl Fn(Dual, &[Dual], &[Dual], &mut [Dual]) -> Result<(), Refused>,
    (t, y, p): (&Lanes, &[Lanes], &[Dual]),
    out: &mut [Lanes],
) {
    let (n, count) = (y.len(), p.len() / LANES);
    let out = &mut out[..n * (n + 2)];
    for first in (0..=n).step_by(Dual::LANES) {
        for lane in 0..LANES {
            let seeded = |value, column: usize| Dual::along(value, column.checked_sub(first));
            let (t, p) = (seeded(t[lane], n), &p[lane * count..][..count]);
            let store = |i: usize, f: Dual| {
                for k in 0..Dual::LANES.min(n + 1 - first) {
                    out[(first + k) * n + i][lane] = f.lanes[k];
                }
                out[(n + 1) * n + i][lane] = f.value;
            };
            in_lane(|y, f| eval(t, y, p, f), n, |j| seeded(y[j][lane], j), store);
        }
    }
}
