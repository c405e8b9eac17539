//! The evenly spaced points behind a step.

use std::ops::Range;

use stiffkit_core::stepper::Interpolant;

use super::sums::{add_scaled, interpolate};

/// How far beyond the oldest point a new one may lie, in steps, since steps are rounded.
const OVERHANG: f64 = 0.1;

/// The Lagrange polynomial on these ages that is 1 at `age`.
fn lagrange(ages: Range<usize>, age: usize, at: f64) -> f64 {
    let others = ages.filter(|&other| other != age).map(|other| other as f64);
    others.map(|other| (other - at) / (other - age as f64)).product()
}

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
    /// Room to move the points in, made on first use.
    spare: Vec<Point>,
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
            spare: Vec::new(),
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
            add_scaled(y, lagrange(0..count, age, -fraction), self.y(age));
        }
    }

    /// Writes `h` times what the polynomial through `count` past slopes misses `slope` by.
    pub(super) fn slope_defect(&self, count: usize, slope: &[f64], defect: &mut [f64]) {
        defect.fill(0.0);
        add_scaled(defect, self.spacing, slope);
        for age in 0..count {
            add_scaled(defect, -self.spacing * lagrange(0..count, age, -1.0), self.f(age));
        }
    }

    pub(crate) fn spacing(&self) -> f64 {
        self.spacing
    }

    /// Moves to points `h` apart, as many as the present ones cover. Each is interpolated from the
    /// nearest `order + 2`, which leaves an error below that of a step.
    pub(crate) fn respace(&mut self, h: f64, order: usize) {
        if self.spare.is_empty() {
            self.spare = self.points.clone();
        }
        let (ratio, count) = (h / self.spacing, self.len.min(order + 2));
        let covered = ((self.len - 1) as f64 + OVERHANG) / ratio;
        let len = (covered as usize).saturating_add(1).min(self.points.len());
        for (age, moved) in self.spare[..len].iter_mut().enumerate() {
            let at = ratio * age as f64;
            let first = ((at + 1.0 - 0.5 * count as f64) as usize).min(self.len - count);
            moved.t = self.points[0].t - h * age as f64;
            moved.y.copy_from_slice(&self.points[first].y);
            moved.f.fill(0.0);
            for old in first..first + count {
                let (weight, point) = (lagrange(first..first + count, old, at), &self.points[old]);
                // Differences keep a constant exactly constant.
                for (i, origin) in self.points[first].y.iter().enumerate() {
                    moved.y[i] += weight * (point.y[i] - origin);
                }
                add_scaled(&mut moved.f, weight, &point.f);
            }
        }
        self.spare[0].y.copy_from_slice(&self.points[0].y);
        std::mem::swap(&mut self.points, &mut self.spare);
        (self.len, self.spacing) = (len, h);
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

    /// Adds `factor` times the points of a history that runs beside this one.
    pub(crate) fn add_scaled(&mut self, factor: f64, other: &Self) {
        for (point, other) in self.points.iter_mut().zip(&other.points).take(self.len) {
            add_scaled(&mut point.y, factor, &other.y);
            add_scaled(&mut point.f, factor, &other.f);
        }
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        for point in &mut self.points[..self.len] {
            point.y.iter_mut().chain(&mut point.f).for_each(|value| *value *= factor);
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
