//! Data for plots, computed in parallel.

use std::f64::consts::TAU;

use ndarray::Array2;
use num_complex::Complex64;
use rayon::prelude::*;
use stiffkit_coeffs::{Definition, Error, ErrorKind, Number};

use crate::Stability;

/// `value(x, y)` with a row for each `y` and a column for each `x`.
pub(crate) fn grid<X: Sync, T: Send + Clone>(
    xs: &[X],
    ys: &[X],
    value: impl Fn(&X, &X) -> T + Sync,
) -> Array2<T> {
    let rows: Vec<Vec<T>> =
        ys.par_iter().map(|y| xs.iter().map(|x| value(x, y)).collect()).collect();
    Array2::from_shape_fn((ys.len(), xs.len()), |(row, column)| rows[row][column].clone())
}

impl Stability {
    /// The spectral radius at `z = re + i im`, with a row for each `im` and a column for each `re`.
    /// The stability region is where it is at most 1.
    pub fn region(&self, re: &[f64], im: &[f64]) -> Array2<f64> {
        grid(re, im, |&re, &im| self.spectral_radius(Complex64::new(re, im)))
    }

    /// The spectral radius over `|exp(z)|`, laid out as in [`Stability::region`]. The order star is
    /// where it exceeds 1; for a multistep method, this is the sheet of the largest root.
    pub fn order_star(&self, re: &[f64], im: &[f64]) -> Array2<f64> {
        grid(re, im, |&re, &im| (self.spectral_radius(Complex64::new(re, im)).ln() - re).exp())
    }

    /// The points `z` at which `ζ = exp(iθ)` is a root, with a row for each of `points` angles from
    /// 0 to 2π and a column for each continuous branch. A point at infinity is NaN or very large.
    ///
    /// The edge of the stability region is part of this locus.
    pub fn boundary_locus(&self, points: usize) -> Array2<Complex64> {
        let angles: Vec<_> =
            (0..points).map(|i| TAU * i as f64 / (points - 1).max(1) as f64).collect();
        let mut rows = vec![Vec::new(); points];
        for locus in self.recurrences.iter().map(|recurrence| &recurrence.locus) {
            let unordered: Vec<_> = angles.par_iter().map(|&theta| locus.at(theta)).collect();
            let mut branches = vec![Complex64::new(f64::NAN, f64::NAN); locus.branches()];
            for (row, found) in rows.iter_mut().zip(unordered) {
                branches = continued(&branches, found);
                row.extend_from_slice(&branches);
            }
        }
        let columns = self.recurrences.iter().map(|recurrence| recurrence.locus.branches()).sum();
        Array2::from_shape_fn((points, columns), |(row, column)| rows[row][column])
    }
}

/// Gives each new point to the branch that ended nearest to it, closest pairs first.
fn continued(ends: &[Complex64], found: Vec<Complex64>) -> Vec<Complex64> {
    let pairs =
        (0..ends.len()).flat_map(|branch| (0..found.len()).map(move |point| (branch, point)));
    let mut pairs: Vec<_> =
        pairs.map(|(b, p)| ((ends[b] - found[p]).norm_sqr().min(f64::INFINITY), b, p)).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut found: Vec<_> = found.into_iter().map(Some).collect();
    let mut next = vec![None; ends.len()];
    for (_, branch, point) in pairs {
        if next[branch].is_none() {
            next[branch] = found[point].take();
        }
    }
    next.into_iter().map(|point| point.unwrap_or(Complex64::new(f64::NAN, f64::NAN))).collect()
}

/// Which members `family(x, y)` of a two-parameter family are A-stable, with a row for each `y`
/// and a column for each `x`. Every verdict is exact, also on the edge of the domain.
///
/// A member with a zero leading coefficient counts as not A-stable. Any other error is returned.
pub fn a_stable_domain<M: Into<Definition>>(
    xs: &[Number],
    ys: &[Number],
    family: impl Fn(&Number, &Number) -> Result<M, Error> + Sync,
) -> Result<Array2<bool>, Error> {
    let verdicts = grid(xs, ys, |x, y| match family(x, y) {
        Err(error) if *error.kind() == ErrorKind::ZeroLeadingCoefficient => Ok(false),
        member => Stability::of(&member?.into())?.is_a_stable(),
    });
    match verdicts.iter().find_map(|verdict| verdict.as_ref().err()) {
        Some(error) => Err(error.clone()),
        None => Ok(verdicts.map(|verdict| *verdict == Ok(true))),
    }
}
