//! The evenly spaced points behind a step.

use stiffkit_core::stepper::Interpolant;

use super::sums::{add_scaled, interpolate};

#[derive(Debug, Clone)]
struct Point {
    t: f64,
    y: Vec<f64>,
    f: Vec<f64>,
}

/// The latest points, by age: 0 is the start of the present step, 1 the point before it.
#[derive(Debug)]
pub(crate) struct Past {
    points: Vec<Point>,
    len: usize,
    spacing: f64,
    /// Room to build an interpolant in.
    nodes: Vec<f64>,
    rows: Vec<Vec<f64>>,
}

impl Past {
    pub(crate) fn new(n: usize, depth: usize) -> Self {
        Self {
            points: vec![Point { t: 0.0, y: vec![0.0; n], f: vec![0.0; n] }; depth],
            len: 0,
            spacing: f64::NAN,
            nodes: Vec::with_capacity(depth + 1),
            rows: vec![vec![0.0; n]; depth + 1],
        }
    }

    /// The number of points known.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn t(&self, age: usize) -> f64 {
        self.points[age].t
    }

    pub(crate) fn y(&self, age: usize) -> &[f64] {
        &self.points[age].y
    }

    pub(crate) fn f(&self, age: usize) -> &[f64] {
        &self.points[age].f
    }

    /// Writes `Σ values[age] y(age) + h Σ slopes[age] f(age)`.
    pub(crate) fn combine(&self, values: &[f64], slopes: &[f64], sum: &mut [f64]) {
        sum.fill(0.0);
        for (weight, point) in slopes.iter().zip(&self.points) {
            add_scaled(sum, self.spacing * weight, &point.f);
        }
        for (&weight, point) in values.iter().zip(&self.points).rev() {
            add_scaled(sum, weight, &point.y);
        }
    }

    /// Writes the polynomial through at most `count` values of `y`, at a fraction of the step.
    pub(crate) fn extrapolate(&self, count: usize, fraction: f64, y: &mut [f64]) {
        let count = count.min(self.len);
        y.fill(0.0);
        for age in 0..count {
            let others = (0..count).filter(|&other| other != age).map(|other| other as f64);
            let weight = others.map(|other| (fraction + other) / (other - age as f64)).product();
            add_scaled(y, weight, self.y(age));
        }
    }

    /// Becomes `factor` times the newest points of `other`, for a history that runs beside it.
    pub(crate) fn copy_scaled(&mut self, factor: f64, other: &Self) {
        (self.len, self.spacing) = (other.len.min(self.points.len()), other.spacing);
        for (point, other) in self.points.iter_mut().zip(&other.points).take(self.len) {
            point.t = other.t;
            for i in 0..point.y.len() {
                (point.y[i], point.f[i]) = (factor * other.y[i], factor * other.f[i]);
            }
        }
    }

    /// Adds the point one step on.
    pub(crate) fn advance(&mut self, y: &[f64], f: &[f64]) {
        self.push(self.t(0) + self.spacing, y, f);
    }

    pub(super) fn start(&mut self, t: f64, y: &[f64], f: &[f64]) {
        (self.len, self.spacing) = (0, f64::NAN);
        self.push(t, y, f);
    }

    /// Says whether the points are `h` apart. If not, only the newest is kept.
    pub(super) fn keep_spacing(&mut self, h: f64) -> bool {
        let kept = h == self.spacing;
        if !kept {
            (self.len, self.spacing) = (1, h);
        }
        kept
    }

    pub(super) fn push(&mut self, t: f64, y: &[f64], f: &[f64]) {
        self.points.rotate_right(1);
        self.len = (self.len + 1).min(self.points.len());
        let point = &mut self.points[0];
        point.t = t;
        point.y.copy_from_slice(y);
        point.f.copy_from_slice(f);
    }

    /// Interpolates `next` and the past values to this order. Slopes magnify the error of a stiff
    /// component, so they are used only while there are too few values, and the newest first.
    pub(super) fn interpolant(
        &mut self,
        next: &[f64],
        slope: &[f64],
        order: usize,
        out: &mut Interpolant,
    ) {
        let count = 1 + self.len.min(order.max(1));
        let past = self.points.iter().map(|point| (&point.y[..], &point.f[..]));
        self.nodes.clear();
        for (j, (y, f)) in std::iter::once((next, slope)).chain(past).take(count).enumerate() {
            self.rows[self.nodes.len()].copy_from_slice(y);
            self.nodes.push(1.0 - j as f64);
            if count + j < order {
                let row = &mut self.rows[self.nodes.len()];
                row.iter_mut().zip(f).for_each(|(row, f)| *row = self.spacing * f);
                self.nodes.push(1.0 - j as f64);
            }
        }
        interpolate(&self.nodes, &mut self.rows, out);
    }
}
