//! Takes the solution over an edge, or onto it if it is held there.

use super::edge::{Edge, Finder, Kind, Sample};
use super::signs::Signs;
use crate::Ode;
use crate::ode::{Ground, Shape, Surface, probe};

/// How far from a jump each side is taken, in tolerances. Beside a cusp or a wall the push grows
/// with the distance, and a solution within a whole tolerance of it is held.
const JUMP_LAYER: f64 = 0.01;
const CUSP_LAYER: f64 = 1.0;
/// How many layers the far side gets to bring the solution back.
const RETURN: f64 = 30.0;
/// A component counts for a plane if this many tolerances of it lead across.
const REACH: f64 = 1e3;
const HALVINGS: u32 = 64;
/// Each surface costs a call in every evaluation, and a plane two calls for each unknown to find.
const MOST_SURFACES: usize = 64;
const MOST_PROBED: usize = 2000;

/// Writes the state after the edge that `finder` has found, and returns its time. There is none
/// if the solution runs into a wall that does not hold it.
pub(crate) fn land(
    ode: &mut Ode<'_>,
    signs: &Signs,
    finder: &Finder,
    edge: Edge,
    duration: f64,
    y: &mut [f64],
) -> Option<f64> {
    let n = y.len();
    let layer = if edge.kind == Kind::Jump { JUMP_LAYER } else { CUSP_LAYER };
    let mut landing = Landing { ode, signs, finder, edge, layer, duration, sample: Sample::new(n) };
    if edge.kind != Kind::Pole && landing.is_drawn_back() && landing.slide(y) {
        return Some(finder.near.point[n]);
    }
    // The point itself may have a value of its own, as `sign(0)` does. The shift goes by the
    // tolerances here, so that a finer solve has a smaller one wherever its line began.
    let (far, line) = (&finder.far.point, &finder.line);
    let in_tolerances = |i: usize| line[i].abs() / ode.tolerance.allowed(i, far[i]);
    let length = (0..n).map(in_tolerances).fold(0.0, f64::max);
    let share = if length > 0.0 { JUMP_LAYER / length } else { 0.0 };
    (0..n).for_each(|i| y[i] = far[i] + share * line[i]);
    (edge.kind != Kind::Wall).then_some(finder.far.point[n])
}

struct Landing<'l, 'a> {
    ode: &'l mut Ode<'a>,
    signs: &'l Signs,
    finder: &'l Finder,
    edge: Edge,
    layer: f64,
    duration: f64,
    sample: Sample,
}

impl Landing<'_, '_> {
    /// A coordinate of the point so many tolerances further along the line, at the same time.
    fn beyond(&self, distance: f64, j: usize) -> f64 {
        let Finder { near, far, line, .. } = self.finder;
        let from = if distance > 0.0 { far.point[j] } else { near.point[j] };
        let length = self.finder.size(|i| line[i]);
        if j + 1 == line.len() || length == 0.0 { from } else { from + distance * line[j] / length }
    }

    fn point_beyond(&self, distance: f64) -> Vec<f64> {
        (0..self.finder.line.len()).map(|j| self.beyond(distance, j)).collect()
    }

    fn is_near(&mut self, coordinate: impl Fn(usize) -> f64) -> bool {
        self.sample.take(self.ode, self.signs, coordinate);
        let (Finder { near, far, .. }, i) = (self.finder, self.edge.component);
        let is_like_near = || {
            (self.sample.f[i] - 0.5 * (near.f[i] + far.f[i])) * (near.f[i] - far.f[i]).signum()
                > 0.0
        };
        self.sample.is_inside && (self.edge.kind == Kind::Wall || is_like_near())
    }

    /// Whether the right side beyond the edge leads back across it.
    fn is_drawn_back(&mut self) -> bool {
        if self.edge.kind == Kind::Wall {
            return true;
        }
        let (start, n) = (self.point_beyond(self.layer), self.finder.first.len());
        self.sample.take(self.ode, self.signs, |j| start[j]);
        let f = self.sample.f.clone();
        let h = (RETURN * self.layer / self.finder.size(|i| f[i])).copysign(self.finder.line[n]);
        let h = h.clamp(-self.duration, self.duration);
        self.is_near(|j| start[j] + h * f.get(j).unwrap_or(&1.0))
    }

    /// Adds the edge to the surfaces of the sliding motion if it holds, and writes the state on it.
    fn slide(&mut self, y: &mut [f64]) -> bool {
        let [before, after] = [-self.layer, self.layer].map(|distance| self.point_beyond(distance));
        let field = &mut self.ode.field;
        if field.sliding.surfaces.len() >= MOST_SURFACES {
            return false;
        }
        let [here, there] = [&before, &after].map(|point| field.edges(point));
        let candidates =
            (0..here.len()).filter(|&k| here[k] != 0.0 && here[k].signum() * there[k] <= 0.0);
        let mut known = false;
        for k in candidates {
            let surface = self.known(k, here[k].signum(), &before);
            known = true;
            if self.holds(surface, y) {
                return true;
            }
        }
        !known && self.plane().is_some_and(|plane| self.holds(plane, y))
    }

    fn surface(&self, shape: Shape, normal: Vec<f64>, sign: f64) -> Surface {
        Surface::new(
            shape,
            normal,
            &self.finder.allowed,
            sign,
            self.layer,
            self.edge.kind == Kind::Wall,
        )
    }

    /// The surface of an edge function. Its first gradient is taken off to one side, so that no
    /// component of it vanishes by chance.
    fn known(&mut self, index: usize, sign: f64, point: &[f64]) -> Surface {
        let increment = |j: usize| {
            probe(j)
                * self.finder.allowed.get(j).map_or(1e-7 * self.duration, |allowed| 100.0 * allowed)
        };
        let mut point: Vec<_> = point.iter().enumerate().map(|(j, x)| x + increment(j)).collect();
        let field = &mut self.ode.field;
        let value = field.edge(index, &point);
        let slope = |j: usize| {
            let x = point[j];
            point[j] += increment(j);
            let change = field.edge(index, &point) - value;
            point[j] = x;
            change / increment(j)
        };
        let normal = (0..self.finder.line.len()).map(slope).collect();
        self.surface(Shape::Known(index), normal, sign)
    }

    /// The plane through the points where the edge is met along each axis, from a point before it.
    fn plane(&mut self) -> Option<Surface> {
        let (finder, mut origin) = (self.finder, self.finder.near.point.clone());
        let (n, mut normal) = (origin.len() - 1, vec![0.0; origin.len()]);
        if let Some(i) = self.signs.trespasser(&finder.far.point) {
            (origin[i], normal[i]) = (0.0, -finder.far.point[i].signum());
            return Some(self.surface(Shape::Plane(origin), normal, 1.0));
        }
        let base = self.point_beyond(-1.0);
        if n > MOST_PROBED || !self.is_near(|j| base[j]) {
            return None;
        }
        let unit_time =
            (finder.line[n].abs() / finder.size(|i| finder.line[i])).min(self.duration / REACH);
        for j in 0..=n {
            if j == n && normal.iter().all(|&slope| slope == 0.0) {
                return None;
            }
            let reach = REACH * finder.allowed.get(j).unwrap_or(&unit_time);
            let mut is_near =
                |shift: f64| self.is_near(|l| if l == j { base[l] + shift } else { base[l] });
            let Some(mut far) = [reach, -reach].into_iter().find(|&shift| !is_near(shift)) else {
                continue;
            };
            let mut near = 0.0;
            for _ in 0..HALVINGS {
                let middle = 0.5 * (near + far);
                *if is_near(middle) { &mut near } else { &mut far } = middle;
            }
            normal[j] = -1.0 / far;
        }
        Some(self.surface(Shape::Plane(origin), normal, 1.0))
    }

    /// Keeps the surface if both sides push towards it.
    fn holds(&mut self, surface: Surface, y: &mut [f64]) -> bool {
        let (point, n) = (&self.finder.near.point, y.len());
        let is_differential =
            |&j: &usize| j == n || self.ode.mass_row(j).is_none_or(|row| row == [(j, 1.0)]);
        if !surface.support.iter().all(is_differential) {
            return false;
        }
        let (field, direction) = (&mut self.ode.field, self.finder.line[n].signum());
        field.sliding.push(surface, &self.finder.allowed, self.duration);
        let last = field.sliding.surfaces.len() - 1;
        if field.finite_rhs(point[n], &point[..n], &mut self.sample.f).is_ok()
            && field.sliding.holds(last, direction)
        {
            y.copy_from_slice(field.sliding.projection());
            return true;
        }
        field.sliding.surfaces.pop();
        false
    }
}
