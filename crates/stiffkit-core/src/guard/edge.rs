//! Finds where the right side is not smooth, along a straight line. A point is a state followed
//! by its time.
//!
//! Halving an interval halves the change of a smooth function across it. So the half with the
//! larger change is kept for as long as the slope keeps growing, which it does at a jump, at a
//! pole, and at a fractional power of zero.

use std::mem::swap;

use stiffkit_linalg::all_finite;

use super::signs::Signs;
use crate::Ode;

/// The slope must grow by this factor in so many halvings, as that of `x^0.95` does.
const GROWTH: f64 = 1.1;
const PATIENCE: u32 = 4;
/// A layer thinner than this, in tolerances, is as good as a jump. A wall is located to its square.
const THINNEST: f64 = 1e-6;
/// Enough halvings to tell a jump, and enough to come within rounding of a wall near zero.
const FEWEST_HALVINGS: u32 = 16;
const MOST_HALVINGS: u32 = 140;
/// A change of the right side below this share of it may be a rounding error.
const NOISE: f64 = 1e-9;
/// Towards a pole the right side grows by more than this factor.
const UNBOUNDED: f64 = 1e3;
/// A jump keeps more than this share of its size as the interval shrinks, and a cusp does not.
const KEPT: f64 = 0.9;
/// The error that the straight step onto an edge may make, in tolerances.
const HOP_ERROR: f64 = 0.5;
/// A wall that is too far for that step is only located to this share of its distance.
const ROUGHLY: f64 = 0.04;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Jump,
    /// The right side is continuous, and its slope is infinite.
    Cusp,
    /// The right side has no value beyond, or the solution cannot get there.
    Wall,
    /// The right side grows without bound, and carries the solution in.
    Pole,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) kind: Kind,
    /// How far along the line it lies, from 0 to 1.
    pub(crate) fraction: f64,
    /// The component of the right side that shows it best.
    pub(crate) component: usize,
}

/// A point, and the right side there if it has one.
#[derive(Default)]
pub(crate) struct Sample {
    pub(crate) point: Vec<f64>,
    pub(crate) f: Vec<f64>,
    pub(crate) is_inside: bool,
}

impl Sample {
    pub(crate) fn new(n: usize) -> Self {
        Self { point: vec![0.0; n + 1], f: vec![0.0; n], is_inside: false }
    }

    /// Moves to the point with these coordinates.
    pub(crate) fn take(
        &mut self,
        ode: &mut Ode<'_>,
        signs: &Signs,
        coordinate: impl Fn(usize) -> f64,
    ) {
        let n = self.f.len();
        (0..=n).for_each(|j| self.point[j] = coordinate(j));
        self.is_inside = signs.trespasser(&self.point).is_none()
            && ode.rhs(self.point[n], &self.point[..n], &mut self.f).is_ok()
            && all_finite(&self.f);
    }
}

pub(crate) struct Finder {
    /// On each side of the edge last found.
    pub(crate) near: Sample,
    pub(crate) far: Sample,
    /// The right side where the line begins.
    pub(crate) first: Vec<f64>,
    /// The line, and the error allowed where it begins.
    pub(crate) line: Vec<f64>,
    pub(crate) allowed: Vec<f64>,
    middle: Sample,
    /// The largest error of a straight step that any sample before the edge suggests.
    hop_error: f64,
}

impl Finder {
    pub(crate) fn new(n: usize) -> Self {
        let ([near, far, middle], zeros) = (std::array::from_fn(|_| Sample::new(n)), vec![0.0; n]);
        let (first, line) = (zeros.clone(), vec![0.0; n + 1]);
        Self { near, far, middle, first, line, allowed: zeros, hop_error: 0.0 }
    }

    /// The largest component of a vector, in tolerances.
    pub(crate) fn size(&self, vector: impl Fn(usize) -> f64) -> f64 {
        self.allowed
            .iter()
            .enumerate()
            .map(|(i, allowed)| vector(i).abs() / allowed)
            .fold(0.0, f64::max)
    }

    /// Whether the solution bends too much for a straight step to the edge last found.
    pub(crate) fn is_out_of_reach(&self) -> bool {
        self.hop_error > HOP_ERROR
    }

    /// Notes that the near side has moved on to this fraction.
    fn note_bend(&mut self, ode: &Ode<'_>, fraction: f64) {
        let is_differential = |i: usize| ode.mass_row(i).is_none_or(|row| !row.is_empty());
        let bend = self.size(|i| f64::from(is_differential(i)) * (self.near.f[i] - self.first[i]));
        let duration = fraction * self.line[self.first.len()].abs();
        self.hop_error = self.hop_error.max(0.5 * duration * bend);
    }

    /// The largest change of the right side, in tolerances, and its component.
    fn change(&self, from: &Sample, to: &Sample) -> (f64, usize) {
        if !(from.is_inside && to.is_inside) {
            return (if from.is_inside { f64::INFINITY } else { 0.0 }, 0);
        }
        let mut largest = (0.0, 0);
        for (i, (a, b)) in from.f.iter().zip(&to.f).enumerate() {
            let beyond_noise = (b - a).abs() - NOISE * (a.abs() + b.abs());
            if beyond_noise > largest.0 * self.allowed[i] {
                largest = (beyond_noise / self.allowed[i], i);
            }
        }
        largest
    }

    /// The edge, if there is one, on the line from `(t, y)` that changes the state and the time
    /// by `line`.
    pub(crate) fn find(
        &mut self,
        ode: &mut Ode<'_>,
        signs: &Signs,
        t: f64,
        y: &[f64],
        line: impl Fn(usize) -> f64,
    ) -> Option<Edge> {
        let n = self.first.len();
        let start = |j: usize| if j < n { y[j] } else { t };
        (0..n).for_each(|i| self.allowed[i] = ode.tolerance.allowed(i, y[i]));
        (0..=n).for_each(|j| self.line[j] = line(j));
        self.near.take(ode, signs, start);
        self.far.take(ode, signs, |j| start(j) + self.line[j]);
        self.first.copy_from_slice(&self.near.f);
        self.hop_error = 0.0;
        let (length, duration) = (self.size(|i| self.line[i]), self.line[n].abs());
        let (mut change, mut component) = self.change(&self.near, &self.far);
        // What would not add up to a tolerance in the whole run is the rounding of a balance.
        if change * (ode.field.window[1] - ode.field.window[0]) < 1.0 {
            return None;
        }
        let (mut fraction, mut width, mut earlier, mut shrinks) = (0.0, 1.0, change, false);
        for halvings in 1..=MOST_HALVINGS {
            let Self { near, far, middle, .. } = self;
            middle.take(ode, signs, |j| 0.5 * (near.point[j] + far.point[j]));
            if change == 0.0 || middle.point == near.point || middle.point == far.point {
                break;
            }
            let halves =
                [self.change(&self.near, &self.middle), self.change(&self.middle, &self.far)];
            let is_later = halves[1].0 > halves[0].0;
            swap(&mut self.middle, if is_later { &mut self.near } else { &mut self.far });
            (change, component) = halves[usize::from(is_later)];
            width *= 0.5;
            if is_later {
                fraction += width;
                self.note_bend(ode, fraction);
            }
            if halvings % PATIENCE == 0 && change.is_finite() {
                if earlier.is_finite() && change * f64::from(1 << PATIENCE) < GROWTH * earlier {
                    return None;
                }
                shrinks = change < KEPT * std::mem::replace(&mut earlier, change);
            }
            let is_roughly_known = width < ROUGHLY * fraction && fraction * length > 1.0;
            if !self.far.is_inside && is_roughly_known && self.is_out_of_reach() {
                break;
            }
            let extent = width
                * if change.is_finite() {
                    length.max(duration * change)
                } else {
                    length / THINNEST
                };
            if halvings >= FEWEST_HALVINGS && halvings % PATIENCE == 0 && extent < THINNEST {
                break;
            }
        }
        let kind = if self.size(|i| self.near.f[i]) > UNBOUNDED * self.size(|i| self.first[i])
            && !shrinks
        {
            let carries = |sample: &Sample| {
                let along =
                    |i: usize| sample.f[i] / self.allowed[i] * self.line[i] / self.allowed[i];
                sample.is_inside && self.line[n] * (0..n).map(along).sum::<f64>() > 0.0
            };
            (carries(&self.near) && !carries(&self.far) && fraction * length <= 1.0)
                .then_some(Kind::Pole)?
        } else if !self.far.is_inside {
            Kind::Wall
        } else if shrinks {
            Kind::Cusp
        } else {
            Kind::Jump
        };
        (change > 0.0).then_some(Edge { kind, fraction, component })
    }
}
