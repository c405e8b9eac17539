//! Stability intervals of formulas with many steps, from where the boundary locus meets the axis.
//!
//! The Schur-Cohn margins of a `k`-step formula cost about `k^6`. If `Φ` is linear or quadratic in
//! `z`, it is far cheaper to find the crossings and to test one point between each two.

use stiffkit_coeffs::{Bivariate, Error, Number, Polynomial};

use super::Axis;
use super::circle::product;
use super::factors::gcd;
use super::real_roots::{possible_roots, value_at};
use super::schur_cohn::is_stable_at;
use crate::numeric::roots_of;

/// The length of a bounded stability interval. `None` if the crossings are not isolated, or if
/// no unstable point turns up: the margins must then decide.
///
/// `moving` is `phi` without its factors that are free of `z`.
pub(crate) fn bounded_length(
    phi: &Bivariate,
    moving: &Bivariate,
    axis: Axis,
) -> Result<Option<f64>, Error> {
    let Some(mut crossings) = crossings(moving, axis)? else { return Ok(None) };
    for end in [1, -1] {
        let at_end = moving.at(&Polynomial::from_integers(&[end]));
        crossings.extend(roots_of(&at_end).iter().map(|z| z.norm()));
    }
    crossings.retain(|&distance| distance > 0.0 && distance < 1e300);
    crossings.sort_by(f64::total_cmp);
    crossings.dedup_by(|later, earlier| *later < *earlier * (1.0 + 1e-13));
    let beyond = crossings.last().map_or(1.0, |last| 4.0 * last);
    let mut start = 0.0;
    for end in crossings.into_iter().chain([beyond]) {
        if !is_stable_at(phi, axis, &short_number_between(start, end))? {
            return Ok(Some(start));
        }
        start = end;
    }
    Ok(None)
}

fn short_number_between(start: f64, end: f64) -> Number {
    let middle = Number::from_f64(0.5 * (start + end)).unwrap_or_default();
    middle.round_to_digits(2 + (end / (end - start)).log10() as usize)
}

/// The distances along the axis at which a root `ζ` other than 1 and -1 may be on the unit circle.
fn crossings(phi: &Bivariate, axis: Axis) -> Result<Option<Vec<f64>>, Error> {
    let sine_squared = Polynomial::from_integers(&[0, 2, -1]);
    // The crossings are at the roots `u` of `condition`. There `top / bottom` is the distance
    // on the real axis, or its square on the imaginary one.
    let (condition, top, bottom) = match (phi.transposed().coefficients(), axis) {
        ([p0, p1], Axis::Real) => {
            let (real, imaginary) = product(p0, p1);
            (imaginary, real, product(p1, p1).0)
        }
        ([p0, p1], Axis::Imaginary) => (product(p0, p1).0, product(p0, p0).0, product(p1, p1).0),
        // The real and imaginary parts of Φ are quadratics in the distance. Eliminating its square
        // leaves a linear equation `a x = b`, and their resultant is `b² - a c`.
        ([p0, p1, p2], _) => {
            let (a, (_, b), c) = (product(p1, p2), product(p0, p2), product(p0, p1));
            let (a, c) = if axis == Axis::Real { (a.1, c.1) } else { (a.0, c.0) };
            if gcd(&a.without_zero_roots(), &b.without_zero_roots())?.degree() > 0 || a.is_zero() {
                return Ok(None);
            }
            match axis {
                Axis::Real => (&(&b * &b) - &(&a * &c), b, a),
                Axis::Imaginary => {
                    let b_squared = &(&b * &b) * &sine_squared;
                    (&b_squared - &(&a * &c), b_squared, &a * &a)
                }
            }
        }
        _ => return Ok(None),
    };
    if condition.is_zero() {
        return Ok(None);
    }
    let distance = |u: &Number| {
        let ((top, top_divisor), (bottom, bottom_divisor)) =
            (value_at(&top, u), value_at(&bottom, u));
        let ratio = (top * bottom_divisor * (bottom * top_divisor).recip()?).to_f64();
        Some(if axis == Axis::Real { ratio } else { ratio.sqrt() })
    };
    Ok(Some(possible_roots(&condition, &Number::from(2))?.iter().filter_map(distance).collect()))
}

#[cfg(test)]
mod tests {
    use stiffkit_coeffs::{Formula, PredictorCorrector};

    use super::*;
    use crate::exact::schur_cohn::stable_length;

    #[test]
    fn crossings_agree_with_margins() {
        let mut compared = 0;
        for k in 2..=10 {
            let formulas = [
                Formula::adams_bashforth,
                Formula::adams_moulton,
                Formula::bdf,
                Formula::enright,
                Formula::nystrom,
            ]
            .map(|family| family(k).unwrap().stability_polynomial().unwrap());
            let pair = PredictorCorrector::adams(k, k).unwrap().stability_polynomial();
            for phi in formulas.iter().chain([&pair]) {
                for axis in [Axis::Real, Axis::Imaginary] {
                    let expected = stable_length(phi, axis).unwrap();
                    if let Some(length) = bounded_length(phi, phi, axis).unwrap() {
                        assert!(
                            (length - expected).abs() <= 1e-12 * length,
                            "{phi:?} {axis:?}: {length} {expected}"
                        );
                        compared += 1;
                    }
                }
            }
        }
        assert!(compared > 85, "{compared}");
    }
}
