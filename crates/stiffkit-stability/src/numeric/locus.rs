//! The boundary locus: the points `z` at which a root `ζ = exp(iθ)` lies on the unit circle.

use std::f64::consts::PI;
use std::sync::OnceLock;

use num_complex::Complex64;
use stiffkit_coeffs::{Bivariate, Error, Number, Polynomial};

use super::roots::roots;
use super::{FloatPolynomial, roots_of};
use crate::exact::circle::Tangential;
use crate::exact::factors::distinct_factors;

/// Evenly spaced angles for each of the first 16 steps of a formula, before refinement.
const SAMPLES_PER_STEP: usize = 256;

/// The relative error in a point of the locus beyond which it is found again, more carefully.
const ACCURACY: f64 = 1e-7;

#[derive(Debug, Clone)]
pub(crate) struct Locus {
    /// `Φ` by powers of `z`, without any root `ζ` that does not move.
    exact: Bivariate,
    by_z: FloatPolynomial,
    on_circle: OnceLock<Vec<Tangential>>,
}

impl Locus {
    pub(crate) fn new(moving: &Bivariate) -> Self {
        let exact = moving.transposed();
        Self { by_z: FloatPolynomial::new(&exact), exact, on_circle: OnceLock::new() }
    }

    pub(crate) fn branches(&self) -> usize {
        self.by_z.degree()
    }

    /// The finite points of the locus at one angle.
    pub(crate) fn at(&self, theta: f64) -> Vec<Complex64> {
        roots(&self.by_z.at(Complex64::cis(theta)))
    }

    /// The same points, accurate also near 0 and infinity. A coefficient of `z` cancels there,
    /// so it is evaluated exactly.
    fn accurately_at(&self, theta: f64) -> Vec<Complex64> {
        let points = self.at(theta);
        let is_accurate =
            |&z: &Complex64| self.by_z.root_error(z, Complex64::cis(theta)) < ACCURACY * z.norm();
        if points.len() == self.branches() && points.iter().all(is_accurate) {
            return points;
        }
        let on_circle = self.on_circle.get_or_init(|| {
            self.exact.coefficients().iter().map(|p| Tangential::new(p, self.steps())).collect()
        });
        let tangent = Number::from_f64((0.5 * theta).tan()).unwrap_or_default();
        let values = on_circle.iter().map(|p| Polynomial::new(p.at(&tangent).into())).collect();
        roots(&FloatPolynomial::new(&values).at(Complex64::I))
    }

    fn steps(&self) -> usize {
        self.exact.coefficients().iter().map(Polynomial::degree).max().unwrap_or(0)
    }

    /// The least value of `measure` on the locus, without the origin. Each local minimum among
    /// the resolving angles is refined.
    pub(crate) fn minimum(&self, measure: impl Fn(Complex64) -> f64) -> Result<f64, Error> {
        let at = |theta: f64| {
            let points = self.accurately_at(theta).into_iter().filter(|&z| z != Complex64::ZERO);
            points.map(&measure).fold(f64::INFINITY, f64::min)
        };
        let angles = self.resolving_angles()?;
        let values: Vec<_> = angles.iter().map(|&theta| at(theta)).collect();
        let refined = (0..angles.len()).map(|i| {
            let (before, after) = (i.saturating_sub(1), (i + 1).min(angles.len() - 1));
            let (low, high) =
                (values[before].min(values[after]), values[before].max(values[after]));
            // Where the measure is flat, rounding alone makes minima.
            let is_dip = values[i] <= low && high - values[i] > 1e-9;
            if is_dip { shrink(at, angles[before], angles[i], angles[after]) } else { values[i] }
        });
        Ok(refined.fold(f64::INFINITY, f64::min))
    }

    /// Angles in `[0, π]` that resolve the locus. It sweeps through large arcs within tiny angles
    /// near a root of the lowest or the highest coefficient of `z`, so the angles crowd there.
    fn resolving_angles(&self) -> Result<Vec<f64>, Error> {
        let count = SAMPLES_PER_STEP * self.steps().clamp(2, 16);
        let mut angles: Vec<_> = (0..=count).map(|i| PI * i as f64 / count as f64).collect();
        for p in [self.exact.coefficient(0), self.exact.leading()] {
            for root in
                roots_of(&distinct_factors(&p)?.0).into_iter().filter(|root| root.im > -1e-9)
            {
                let nearest = (0.125 * (1.0 - root.norm()).abs()).max(1e-15);
                let offsets = std::iter::successors(Some(nearest), |offset| Some(1.5 * offset));
                let around = offsets
                    .take_while(|&offset| offset < 0.02)
                    .flat_map(|offset| [offset, -offset]);
                angles.extend(around.map(|offset| root.arg().abs() + offset));
            }
        }
        angles.retain(|theta| (0.0..=PI).contains(theta));
        angles.sort_by(f64::total_cmp);
        Ok(angles)
    }
}

/// Golden-section search for the minimum that three points bracket.
fn shrink(f: impl Fn(f64) -> f64, mut low: f64, mut best: f64, mut high: f64) -> f64 {
    let mut least = f(best);
    for _ in 0..40 {
        let far = if high - best > best - low { high } else { low };
        let mut other = best + 0.381_966 * (far - best);
        let value = f(other);
        if value < least {
            (least, best, other) = (value, other, best);
        }
        *(if other > best { &mut high } else { &mut low }) = other;
    }
    least
}
