//! How the time of an event moves: `δτ = -δg / g'` for a function `g` that is zero there.

use crate::Obstacle;
use crate::tolerance::Tolerance;
use crate::trace::{Linearised, Place, Places, Terms};

/// A located zero leaves a function within so many rounding errors of its terms.
const ROUNDINGS: f64 = 1e3;
/// Two functions tell the same time if their terms agree to this share.
const AGREEMENT: f64 = 1e-6;

/// The solution where an event or a switch was found.
pub(super) struct Moment<'m> {
    /// The size of the time, to which its rounding errors are proportional.
    pub(super) time_scale: f64,
    pub(super) y: &'m [f64],
    pub(super) slope: &'m [f64],
    pub(super) p: &'m [f64],
    pub(super) tolerance: &'m Tolerance,
}

/// `g'` along a solution with this slope.
pub(super) fn rate(g: &Linearised, slope: &[f64]) -> f64 {
    let term = |&(place, by): &(Place, f64)| match place {
        Place::Time => by,
        Place::State(i) => by * slope[i],
        _ => 0.0,
    };
    g.terms.iter().map(term).sum()
}

impl Moment<'_> {
    /// Whether `g` passes through zero here. One that jumps across zero does not: what makes it
    /// jump tells the time.
    pub(super) fn is_root_of(&self, g: &Linearised) -> bool {
        let (rate, rounding) = (rate(g, self.slope), ROUNDINGS * f64::EPSILON);
        let error = |&(place, by): &(Place, f64)| match place {
            Place::State(i) => {
                by.abs() * self.tolerance.allowed(i, self.y[i]).max(rounding * self.y[i].abs())
            }
            Place::Parameter(k) => (by * rounding * self.p[k]).abs(),
            _ => 0.0,
        };
        let allowed =
            rounding * self.time_scale * rate.abs() + g.terms.iter().map(error).sum::<f64>();
        rate != 0.0 && rate.is_finite() && g.value.abs() <= allowed
    }

    /// `δτ` by one function, in the places that are not zero in `moving`.
    pub(super) fn shift(&self, g: &Linearised, moving: &Places) -> Terms {
        let rate = rate(g, self.slope);
        let terms = g.terms.iter().filter(|term| term.0 != Place::Time && moving[term.0] != 0.0);
        terms.map(|&(place, by)| (place, -by / rate)).collect()
    }
}

/// The shift on which all agree, if there is any.
pub(super) fn agreed(mut shifts: impl Iterator<Item = Terms>) -> Result<Option<Terms>, Obstacle> {
    let Some(first) = shifts.next() else { return Ok(None) };
    let is_same = |(a, b): (&(Place, f64), &(Place, f64))| {
        a.0 == b.0 && (a.1 - b.1).abs() <= AGREEMENT * a.1.abs()
    };
    let agree =
        shifts.all(|other| other.len() == first.len() && first.iter().zip(&other).all(is_same));
    if agree { Ok(Some(first)) } else { Err(Obstacle::Coincidence) }
}
