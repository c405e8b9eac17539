//! A surface along which the solution slides. A point is a state followed by its time.

use crate::Refused;

/// The increment of a central difference, as a share of the scale of its coordinate.
const INCREMENT: f64 = 1e-5;
/// Formulas of the time vary on a scale that nothing tells, so it gets a finer one, and a
/// difference of fourth order.
const TIME_INCREMENT: f64 = 2e-6;

/// The right side as it was posed, and the functions that vanish on its edges.
pub(crate) trait Ground {
    fn posed_rhs(&mut self, point: &[f64], f: &mut [f64]) -> Result<(), Refused>;

    fn edge(&mut self, index: usize, point: &[f64]) -> f64;
}

pub(crate) enum Shape {
    /// The zeros of the edge function with this index.
    Known(usize),
    /// The plane through this point.
    Plane(Vec<f64>),
}

/// The zeros of a function that is scaled to count tolerances, and is positive on the side that
/// the solution came from.
pub(crate) struct Surface {
    pub(crate) shape: Shape,
    /// How far from the surface the right side of each side is taken.
    pub(super) layer: f64,
    /// Whether the right side ends here, so that it is taken on the surface itself.
    pub(super) is_wall: bool,
    /// The function and its gradient at the point last measured.
    pub(super) value: f64,
    pub(super) normal: Vec<f64>,
    /// The coordinates that the function depends on.
    pub(crate) support: Vec<usize>,
    /// The size of the function's terms, to which its rounding errors are in proportion.
    pub(super) size: f64,
    scale: f64,
}

impl Surface {
    /// A surface with about this gradient, scaled by the error allowed in each component.
    pub(crate) fn new(
        shape: Shape,
        mut normal: Vec<f64>,
        allowed: &[f64],
        sign: f64,
        layer: f64,
        is_wall: bool,
    ) -> Self {
        let length = allowed.iter().zip(&normal).fold(0.0, |sum: f64, (w, n)| sum.hypot(w * n));
        let scale = sign / length;
        normal.iter_mut().for_each(|n| *n *= scale);
        let support = (0..normal.len()).filter(|&j| normal[j] != 0.0).collect();
        Self { shape, layer, is_wall, value: 0.0, normal, support, size: 0.0, scale }
    }

    /// Updates the value and the gradient, in a run of this length. The point is left as it was.
    pub(super) fn measure(&mut self, ground: &mut impl Ground, point: &mut [f64], duration: f64) {
        let Self { normal, support, .. } = self;
        let time = point.len() - 1;
        self.size = support.iter().map(|&j| (normal[j] * point[j]).abs()).sum();
        let index = match &self.shape {
            &Shape::Known(index) => index,
            Shape::Plane(origin) => {
                self.value = support.iter().map(|&j| normal[j] * (point[j] - origin[j])).sum();
                return;
            }
        };
        self.value = self.scale * ground.edge(index, point);
        let terms = support.iter().filter(|&&j| j < time).map(|&j| (normal[j] * point[j]).abs());
        let largest = terms.fold(1.0 / INCREMENT, f64::max);
        for &j in support.iter() {
            let x = point[j];
            let increment = if j == time {
                (TIME_INCREMENT * duration).max(1e4 * f64::EPSILON * x.abs())
            } else {
                // A term beside a larger one must move enough to show through its rounding.
                INCREMENT * (largest / normal[j].abs()).min(x.abs().max(1.0)).max(x.abs())
            };
            let mut quotient = |increment: f64| {
                let [ahead, behind] = [x + increment, x - increment];
                let [high, low] = [ahead, behind].map(|moved| {
                    point[j] = moved;
                    ground.edge(index, point)
                });
                (high - low) / (ahead - behind)
            };
            let near = quotient(increment);
            let slope =
                if j == time { near + (near - quotient(2.0 * increment)) / 3.0 } else { near };
            (point[j], normal[j]) = (x, self.scale * slope);
        }
    }

    /// Whether the last measurement holds for a point with the same state.
    pub(super) fn stands_still(&self, ground: &mut impl Ground, point: &[f64]) -> bool {
        self.support.last() != Some(&(point.len() - 1))
            && match self.shape {
                Shape::Known(index) => self.value == self.scale * ground.edge(index, point),
                Shape::Plane(_) => true,
            }
    }

    /// The rate at which the state `direction` changes the function, with the time held still.
    pub(super) fn along(&self, direction: impl Fn(usize) -> f64) -> f64 {
        let states = self.support.iter().filter(|&&j| j + 1 < self.normal.len());
        states.map(|&j| self.normal[j] * direction(j)).sum()
    }

    /// The value of the function where the right side is taken for the near or the far side.
    pub(super) fn level(&self, near: bool) -> f64 {
        let rounding = 8.0 * f64::EPSILON * (self.size + self.value.abs());
        match (near, self.is_wall) {
            (true, _) => self.layer + 16.0 * rounding,
            (false, true) => rounding,
            (false, false) => -self.layer - 16.0 * rounding,
        }
    }
}
